# Builds each prebuild by its recipe, packs them all, tests that tarball on each real platform, and publishes it.
name: release
on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: test "v$(node -p "require('./package.json').version")" = "$GITHUB_REF_NAME"
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run

  build:
    strategy:
      matrix:
        target: [linux-x64, linux-arm64, linux-x64-musl, darwin-arm64, darwin-x64, win32-x64]
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: npm run release -- ${{ matrix.target }}
      - if: matrix.target != 'linux-x64-musl'
        uses: actions/upload-artifact@v4
        with: { name: "prebuild-${{ matrix.target }}", path: prebuilds, if-no-files-found: error }
      - if: matrix.target == 'linux-x64-musl'
        uses: actions/upload-artifact@v4
        with: { name: sources, path: .deps/sources, include-hidden-files: true, if-no-files-found: error }

  build-on-alpine:
    needs: build
    runs-on: ubuntu-24.04
    container: node:20-alpine3.20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: sources, path: .deps/sources }
      - run: npm run release -- linux-x64-musl
      - uses: actions/upload-artifact@v4
        with: { name: prebuild-linux-x64-musl, path: prebuilds, if-no-files-found: error }

  pack:
    needs: [build, build-on-alpine]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - uses: actions/download-artifact@v4
        with: { pattern: prebuild-*, path: prebuilds, merge-multiple: true }
      # Provenance needs it, and so does the GPL: the package must say where the binaries' source is.
      - run: npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - run: npm run release -- --pack
      - uses: actions/upload-artifact@v4
        with: { name: tarball, path: build/rankwise.tgz, if-no-files-found: error }

  test:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
        node: [20, 22, 24]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: "${{ matrix.node }}" }
      - uses: actions/download-artifact@v4
        with: { name: tarball }
      # PowerShell would swallow the two dashes.
      - run: npm run release -- --test rankwise.tgz
        shell: bash

  test-on-alpine:
    needs: pack
    strategy:
      matrix:
        node: [20, 22, 24]
    runs-on: ubuntu-24.04
    container: node:${{ matrix.node }}-alpine
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: tarball }
      # The tests of the CLI use them.
      - run: apk add --no-cache bash coreutils
      - run: npm run release -- --test rankwise.tgz

  publish:
    needs: [check, test, test-on-alpine]
    runs-on: ubuntu-24.04
    permissions: { contents: read, id-token: write }
    steps:
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - uses: actions/download-artifact@v4
        with: { name: tarball }
      - run: |
          npm config set "$(npm config get registry | sed 's/^https://'):_authToken" "$TOKEN"
          npm publish ./rankwise.tgz --provenance --access public
        env: { TOKEN: "${{ secrets.NPM_TOKEN }}" }
