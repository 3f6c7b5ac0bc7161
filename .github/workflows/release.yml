# Builds a prebuild on each platform, merges them into one package, and publishes it.
name: release
on:
  push:
    tags: ["v*"]

jobs:
  linux:
    runs-on: ubuntu-latest
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: apt-get update && apt-get install -y cmake
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run
      - run: npm run release:arm64
      - uses: actions/upload-artifact@v4
        with: { name: linux, path: prebuilds }

  macos:
    runs-on: macos-15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: brew install gcc openblas fftw
      - name: Build and run
        run: |
          gcc=$(brew --prefix gcc) blas=$(brew --prefix openblas) fftw=$(brew --prefix fftw)
          export CXX=$(ls "$gcc"/bin/g++-[0-9]*) CPATH="$fftw/include"
          runtime=$(for name in gfortran quadmath gomp; do "$CXX" -print-file-name=lib$name.a; done)
          export RANKWISE_LIBS="$blas/lib/libopenblas.a $fftw/lib/libfftw3.a $fftw/lib/libfftw3f.a $runtime"
          export RANKWISE_NOTICES="$blas/LICENSE $fftw/COPYING $gcc/COPYING $gcc/COPYING.RUNTIME"
          npm ci
          if otool -L prebuilds/*/rankwise.node | grep homebrew; then exit 1; fi
          node scripts/smoke.mjs
      - uses: actions/upload-artifact@v4
        with: { name: macos, path: prebuilds }

  windows:
    runs-on: windows-latest
    defaults:
      run: { shell: "msys2 {0}" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - uses: msys2/setup-msys2@v2
        with:
          msystem: UCRT64
          path-type: inherit
          pacboy: gcc:p gcc-fortran:p openblas:p fftw:p
      - name: Build
        run: |
          export CXX=g++ RANKWISE_LIBS="-lopenblas -lfftw3 -lfftw3f -lgfortran -lquadmath"
          export RANKWISE_NOTICES=$(find /ucrt64/share/licenses -type f | grep -iE 'openblas|fftw|gcc-libs|pthread' | cygpath -m -f -)
          npm ci
      - name: Run without MSYS2's libraries
        shell: pwsh
        run: node scripts/smoke.mjs
      - uses: actions/upload-artifact@v4
        with: { name: windows, path: prebuilds }

  publish:
    needs: [linux, macos, windows]
    runs-on: ubuntu-latest
    container: node:20-bookworm
    permissions: { contents: read }
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: test "v$(node -p "require('./package.json').version")" = "$GITHUB_REF_NAME"
      - uses: mamba-org/setup-micromamba@v2
      - run: npm ci
      - uses: actions/download-artifact@v4
        with: { path: prebuilds, merge-multiple: true }
      - run: for target in linux-x64 linux-arm64 darwin-arm64 win32-x64; do ls prebuilds/$target/*.node; done
      - run: npm run check:package
      # The binaries are under the GPL, so the package must say where their source is.
      - run: npm pkg set "repository=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - run: npm config set "$(npm config get registry | sed 's/^https://'):_authToken" "$TOKEN" && npm publish
        env: { TOKEN: "${{ secrets.NPM_TOKEN }}" }
