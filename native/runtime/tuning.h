// Every constant that is fitted to the hardware or the operating system, with its reason. They were measured on Zen
// cores. The shapes of register tiles, and limits that come from rounding or range, are with their kernels.
//
// Block sizes and thread thresholds set the order of sums, so a change here can change the last bits of results.
#pragma once

#include <chrono>
#include <cstddef>

#include "runtime/cache.h"

namespace rankwise {

using Index = ptrdiff_t;

namespace tuning {

// ---- Memory ----

// The unit of alignment and of prefetching. Where lines are longer, some prefetches are merely repeated.
constexpr int cacheLine = 64;
// A transparent huge page, on x86-64 and on Arm with 4 KB pages.
constexpr size_t hugePage = size_t{2} << 20;
// The blocks that are meant for L1 have fixed sizes, because they fit the 32 KB that every supported CPU has.
// Those for L2 are shares of l2Bytes(), which is kept within these bounds. Below the first, a block would not hold one
// register tile. Above the second, a cache is shared among cores, and larger blocks have little left to gain.
constexpr Index leastL2 = 256 << 10;
constexpr Index mostL2 = 2 << 20;
// Where the system does not say, as under qemu, it is taken to be that of a current server core.
constexpr Index usualL2 = 1 << 20;
// Linux cuts each request to read ahead down to the device's read-ahead size, which is seldom less than this.
constexpr Index readAheadBytes = 128 << 10;

// ---- Threads ----

// OpenBLAS sizes its buffer pool for this many threads.
constexpr int maxThreads = 64;
// A thread that waits for its team spins for about 1 ms, and then sleeps. At 0.2 ms it slept between kernels, which
// cost a lone process up to 6%. On x86-64, where each turn has a pause in it, libgomp's own count would burn a whole
// time slice whenever a partner has lost its core.
#if defined(__x86_64__)
constexpr const char* spinSetting = "GOMP_SPINCOUNT=50000";
#else
constexpr const char* spinSetting = "GOMP_SPINCOUNT=300000";
#endif
// The same for LLVM's runtime, which would spin for 200 ms.
constexpr const char* llvmSpinSetting = "KMP_BLOCKTIME=1ms";
// A team is halved once its regions have waited this long for threads within a window. On idle cores they wait for
// microseconds.
constexpr std::chrono::milliseconds crowdedWait{4};
constexpr std::chrono::milliseconds crowdedWindow{16};
// It grows again after a rest, which doubles each time that it finds the cores still crowded.
constexpr std::chrono::milliseconds shortestShrink{10};
constexpr std::chrono::milliseconds longestShrink{320};
// A team's stacks must hold OpenBLAS's buffers, and all of them must fit in the address space.
constexpr int leastTeamStack = 4 << 20;
constexpr int mostTeamStack = 1 << 30;
// One more thread pays for waking it from about this much work.
constexpr double entriesPerThread = 1 << 16;
constexpr double flopsPerThread = 1 << 21;
constexpr double textPerThread = 1 << 16;
// The reader of text may refuse a cell from this many bytes up, so the choice is left to it.
constexpr Index longestCell = 1 << 20;
// Threads' shares of rows are cut at whole cache lines of floats, and their shares of columns at whole register tiles.
constexpr Index rowGrain = 16;
constexpr Index columnGrain = 8;

// What one entry of other work costs, in entries moved.
constexpr double randomCost = 8;    // ten rounds of Philox
constexpr double dctCost = 8;       // a reordering, an FFT and the twiddles
constexpr double narrowCost = 4;    // a narrow panel is in cache, and its threads are already awake
constexpr double residualCost = 2;  // a product and its rounding error
constexpr double secularCost = 8;   // a few divisions, in finding a root of a secular equation
// Reading a sparse entry and its index costs as much as this many columns of the dense side.
constexpr Index sparseEntryCost = 4;
// Pivoting takes a thread for this many bytes of the sketch, which then stay in that thread's cache.
constexpr double pivotBytesPerThread = 256 << 10;

// LAPACK's many small BLAS calls lose by a second thread up to about 800 × 800, so only this share of its work counts.
constexpr double lapackParallelShare = 1.0 / 128;

// A thread that works on a copy of the result must have enough input to pay for joining it to the others.
constexpr Index scatterEntriesPerRow = 2;  // sparse entries for each row of the copy
constexpr double absorbRowsPerColumn = 4;  // rows for each column of its triangle
constexpr Index gramRowsPerColumn = 4;     // rows for each column of its Gram matrix, by OpenBLAS
constexpr Index packedGramRows = 128;      // rows in all, by the packed kernel
// With this many lines for each thread, shares of whole lines are even enough.
constexpr Index linesPerThread = 16;

// ---- The compute thread ----

// OpenBLAS's recursive LU keeps about half a megabyte on the stack per level.
constexpr size_t stackBytes = size_t{64} << 20;
// The event loop then gets a core as soon as it wants one.
constexpr int niceness = 5;
// A call to one of our kernels on fewer entries takes no turn. At that size, threads never change what it computes.
constexpr double smallCall = 1 << 13;
// A call on more entries is not worth watching for, and its team needs the watcher's core.
constexpr double briefCall = 1 << 18;
// Most of a driver's kernels end within this time, and waking a thread would take longer than they do.
constexpr std::chrono::microseconds watchTime{200};
// A watch that lasted this long lost its core. Watching then rests for a multiple of the loss, which keeps the losses
// to a few percent, but not for so long that it misses the cores' falling idle.
constexpr std::chrono::milliseconds lostWatch{1};
constexpr int restPerLoss = 25;
constexpr std::chrono::milliseconds longestRest{200};
// A call into LAPACK on this many entries may outlast a stretch, which is how long it runs before it pauses.
constexpr double longCall = 1 << 16;
constexpr std::chrono::milliseconds stretch{10};
// A loop of our own looks at the clock after this many entries, which take a millisecond if each misses the cache.
constexpr Index pausedWork = 1 << 14;
// From this length a row of a sparse QR's band is taken in vectors.
constexpr Index shortestVectorRow = 8;
// A sparse QR collects this many entries for its border's triangle, which fill half of a small L2.
constexpr Index bandLeftOver = 1 << 15;
// Its products are cut into pieces of twice that time, unless their side would then be too short for GEMM's rate.
constexpr double flopsPerPause = 2e9;
constexpr Index shortestPauseSide = 256;
// Its secular equations go in pieces of about that time too.
constexpr Index secularEntriesPerPause = 1 << 20;
// The routines that pause are not recursive, and need little of this.
constexpr size_t fiberStackBytes = size_t{8} << 20;
// Exit waits this long for a running kernel: enough for most, and too short to notice.
constexpr std::chrono::milliseconds exitWait{100};

// ---- Which product ----

// A product of this few multiplications takes less time than our kernels' scratch does to set up.
constexpr double tinyProduct = 1 << 12;
// Up to this width the skinny kernel beats GEMM, which spends most of such a product on packing.
constexpr Index skinnyWidth = 64;
// Up to this width it also beats the packed kernels, and a Gram product that forms only one triangle.
constexpr Index skinnyAlwaysWidth = 32;
// Each thread of a packed kernel packs for itself, which would not scale to more.
constexpr int packedThreads = 8;
// On Intel's cores OpenBLAS's float64 tile is faster than ours, which counts once every side is this long.
constexpr Index blasWinsFrom = 512;
// A large factor that lies along the sum is best read in place, if the other is this thin and the sum this long.
// The width is in entries with AVX2, and in strips of the packed kernel within that kernel.
constexpr Index unpackedWidth = 144;
constexpr Index unpackedStrips = 6;
constexpr Index unpackedLength = 512;
// Packing a triangle costs little beside using it on this many rows, and on one row for every few of its columns.
constexpr Index packedTriangleRows = 48;
constexpr Index packedTriangleColumnsPerRow = 4;
// The widest triangle for which a packed strip of the other factor stays in L2.
inline Index packedTriangleWidth() { return l2Bytes() / 512; }
// Above this order OpenBLAS's own blocking serves a Gram matrix as well as ours, and a Cholesky factor goes in panels.
constexpr Index packedSymmetricOrder = 2048;

// ---- Blocks of OpenBLAS's products ----

// A piece of a tall matrix stays in L2 beside the other factor and the result.
inline Index tallPieceBytes() { return l2Bytes() / 4; }
// The other factor is packed again for each piece, so a piece has at least this many rows.
constexpr Index tallPieceRows = 128;
// For a triangle, it has up to this many, or half the triangle's order. OpenBLAS's buffers grow with the piece.
constexpr Index trianglePieceRows = 512;

// ---- Blocks of the packed products ----

// A packed block of the left factor stays in L2, beside the next one that is being fetched.
inline Index packedBlockBytes() { return l2Bytes() * 300 / 1024; }
// A strip of the right factor that is this deep stays in L1. At half the depth, updating the result begins to show.
constexpr Index packedDepth = 256;
constexpr Index packedLeastDepth = 128;
// A shallower block gets no more rows than one of this depth, because the result's columns then fill the cache.
constexpr Index packedShallowDepth = 64;
// This many columns of the right factor are packed at once, which bounds each thread's scratch.
constexpr Index packedColumns = 2048;
// The rows that a triangular kernel fetches ahead wait in L2, beside the triangle.
inline Index triangleAheadBytes() { return l2Bytes() * 96 / 1024; }
// Threads share the sum if it is this many times as long as the result's longer side. Their copies are then small.
constexpr Index packedLongSum = 8;
// They share the rows of a result that is this many times as tall as wide, so that each packs the smaller factor whole.
constexpr Index packedTallResult = 2;
// A step of the prefetcher for this many terms spreads its requests evenly.
constexpr Index termsPerPrefetch = 8;

// ---- Blocks of the skinny products ----

// Packed operands and partial sums stay in L2 beside the stream of A.
inline Index skinnyCachedBytes() { return l2Bytes() / 4; }
// Runs of A shorter than this are too short to prefetch.
constexpr Index skinnyRun = 256;
// Packing the narrow factor again costs little beside this many rows of A.
constexpr Index skinnyRows = 480;
// More streams than this defeat the hardware prefetcher.
constexpr Index columnsInFlight = 16;
// Fetching this many bytes ahead covers the latency of memory, along the rows or the columns in flight.
constexpr Index rowLookahead = 1536;
constexpr Index columnLookahead = 512;
// Long sums go in pieces of this many terms. Short pieces round less, but more than a few rows need long runs to
// prefetch.
constexpr Index skinnyPiece = 4096;
constexpr Index skinnyShortPiece = 512;
constexpr Index skinnyFewRows = 32;
// Threads share the sum if it is this many times as long as the result is tall. Their copies are then small.
constexpr Index skinnyLongSum = 4;
// The sums of those copies must be cheap too, so a result with more entries is shared by rows.
constexpr Index skinnySharedResult = 1 << 18;

// ---- Blocks of the fused products ----

// A block of rows stays in L2 between its two uses, beside the next one and the narrow matrices.
inline Index fusedBlockBytes() { return l2Bytes() / 8; }
// Its image must stay in L1. It has at least half as many rows where the narrow matrices do not stay in L2.
constexpr Index fusedMostRows = 96;
// So much of a narrow matrix stays in L1 beside that image.
constexpr Index fusedRunBytes = 12 << 10;
// A tile of a symmetric matrix stays in L1 or close to it, and its sums pay for loading and storing the result.
constexpr Index symmetricTileRows = 96;
constexpr Index symmetricTileColumns = 48;

// ---- Other products ----

// The sums of this many rows of a doubled-precision residual stay in L1, and this many stay in L2.
constexpr Index residualInnerRows = 1024;
constexpr Index residualOuterRows = 8192;
// The dense side of a sparse product is read or written in blocks of this many rows, which stay in L1.
constexpr Index sparseBlockRows = 128;
// Threads' copies are added in blocks of this many rows, so that the sum stays in L2 until it is written out.
constexpr Index sparseJoinRows = 1024;
// Fetching a dense row this many entries ahead covers the latency of memory.
constexpr Index sparseLookahead = 48;
// A sparse recurrence advances by this many rows at a time, which is enough to pay for choosing the SIMD path.
constexpr Index recurrenceRows = 128;
// It takes up to this many steps in one pass, while the rows between the first and the last fill this many times L2.
// Part of them then comes from L3, which still costs less than another pass does.
constexpr Index recurrenceSteps = 16;
constexpr Index recurrenceCacheShare = 3;
// The DCT copies this many bytes of each row at once, or one cache line where columns are so long that more would leave
// the cache.
constexpr Index dctBatchBytes = 256;
constexpr Index dctLongColumn = 20'000;
// A sample of a DCT reads this many bytes of each row, this many rows ahead. Two blocks of such rows stay in L2.
constexpr Index dctBlockBytes = 512;
constexpr Index dctLookahead = 16;
inline Index dctBlockRows() { return l2Bytes() / (4 * dctBlockBytes); }
// A plan holds tables as long as its transform, so only the latest few are kept.
constexpr size_t fftPlans = 16;
// Neighbouring fibres of a tensor share cache lines, so this many are read side by side. In the last mode each is a
// stream of its own, and the prefetcher follows only a few.
constexpr Index fibreBatch = 64;
constexpr Index fibreStreams = 8;

// ---- Factorizations ----

// A panel of this size goes a column at a time in less time than its halves' products take to set up. Its sums are in
// its own precision, so they must be short.
constexpr Index smallPanelBytes = 32 << 10;
constexpr Index smallPanelRows = 512;
// Up to this order the QR iteration beats divide and conquer. For values alone, only the cache is the limit. Beyond
// this length it pays to start with a QR.
constexpr Index smallSvdOrder = 48;
constexpr Index smallValuesOrder = 128;
constexpr Index smallSvdLength = 384;
// A piece of every column of a narrow panel fits in L1, and its sums are short enough not to drift.
constexpr Index narrowPieceRows = 512;
// Up to this many entries of the panel times columns, a reflection takes less time than setting up its five products.
constexpr Index smallReflection = 1 << 13;
// Panels of this width keep the updates of a triangle by new rows in the skinny kernel.
constexpr Index absorbPanelWidth = 32;
// Below this order, halving a Cholesky factorization leaves products too small to gain on potrf.
constexpr Index recursiveCholeskyOrder = 96;
// Its update skips the lower triangle by going in this many strips, but in none too narrow for the packed kernel.
constexpr Index choleskyStrips = 4;
constexpr Index choleskyStripWidth = 96;
// A larger matrix goes in panels and strips of this width, between which it can pause.
constexpr Index choleskyPanelWidth = 384;
// From this many entries, the gain of pivoting in single precision is worth the risk of starting again in double.
constexpr Index singlePivotEntries = 1 << 16;
// A sequence of rotations acts on a strip that is this many bytes wide, while it is in cache.
constexpr Index rotationStripBytes = 256;
// An active-set step's short loops cost as much as this many flops for each unknown.
constexpr double activeSetOverhead = 100;

// ---- Elimination ----

// A panel is halved down to this width, at which a column-major copy stays in L2.
constexpr Index luLeafWidth = 32;
// That is halved again down to this width, unless it has so few entries that products would not pay for their calls.
constexpr Index unblockedLuWidth = 8;
constexpr Index unblockedLuEntries = 1 << 12;
// From this height, partial pivoting reads a panel from memory for every column, on one thread. A tournament does
// twice the flops, but on every thread, and on leaves that stay in L2.
constexpr Index tournamentRows = 1 << 14;
constexpr Index tournamentLeafRows = 1 << 10;
// Up to this order a plain loop solves with a triangle faster than a call to OpenBLAS does.
constexpr Index smallTriangle = 32;

// ---- Reductions through a band ----

// A wider band is reached by faster products, but its bulges cost more to chase. This is a multiple of every vector.
constexpr Index bandwidth = 32;
// The blocks of this many sweeps stay in L2.
constexpr Index sweepsInFlight = 8;
// The rows that one step of this many sweeps acts on stay in L1, and the records of those sweeps stay in L2.
constexpr Index replaySweeps = 32;
// Reading those records from memory costs little beside applying them to this many strips.
constexpr Index replayStrips = 12;
// From this order a merge in LAPACK's divide and conquer gains by our vectors and threads.
constexpr Index secularOrder = 24;

// ---- Moving entries ----

// Lines shorter than this cost more to start than to copy, so those that follow one another go as one.
constexpr Index shortLine = 64;
// The cache lines that a tile of a transpose reads across stay in L1 until all their entries are used.
constexpr Index transposeRows = 64;
constexpr Index transposeColumns = 32;
// A square of this side and its mirror image fit in L1.
constexpr Index mirrorSide = 32;
// A walk down the columns of a row-major matrix takes this many rows at a time, so that their cache lines stay in use.
constexpr Index scanRows = 64;
constexpr Index gatherRows = 16;
// Swaps within rows jump about, so the hardware cannot foresee them. They are fetched this many rows ahead.
constexpr Index swapLookahead = 2;
// The running moments of this many columns stay in L1.
constexpr Index momentColumns = 1024;

}  // namespace tuning
}  // namespace rankwise
