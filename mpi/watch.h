// Tells a rank that is slow from one that cannot be reached.
//
// Each rank has a thread that answers pings, whatever its main thread is doing. A rank pings a peer that it has long
// been waiting for, and gives the peer up when the wait has gone on for the whole limit without an answer. The news
// spreads between ranks that have been in touch before.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

// The checker looks for the wait in the function that starts a transfer.
// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker)

class Watch {
 public:
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  // The rank that cannot be reached, and the one that found so.
  struct Loss {
    int rank;
    int witness;
  };

  // All ranks make theirs together. Unless MPI lets threads call it at once on all of them, no wait has a limit.
  Watch(MPI_Comm world, int threadLevel, Seconds limit) : limit(limit), peers(sizeOf(world)) {
    MPI_Comm_dup(world, &comm);
    MPI_Comm_rank(comm, &rank);
    MPI_Allreduce(MPI_IN_PLACE, &threadLevel, 1, MPI_INT, MPI_MIN, comm);
    MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    if (threadLevel == MPI_THREAD_MULTIPLE && peers.size() > 1) thread = std::thread([this] { run(); });
  }

  // The main thread says after each look at a transfer whether it still waits for the peer.
  void note(int peer, bool isAwaited) {
    peers[peer].isAwaited = isAwaited;
    if (!isAwaited) hear(peers[peer]);
  }

  // Only the first loss counts.
  void lose(int peer) { record({peer, rank}); }

  std::optional<Loss> loss() const { return isLost ? std::optional(firstLoss) : std::nullopt; }

  // A launcher kills all ranks once one has failed. This leaves the others time to find the loss and report it.
  void linger() const { std::this_thread::sleep_for(std::min(limit / 2, Seconds(30)) - (Clock::now() - lostAt)); }

  // All ranks call it once none waits for another. It leaves no ping under way, as MPI_Finalize requires.
  void close() {
    isClosing = true;
    if (thread.joinable()) thread.join();
    for (const Peer& peer : peers)
      while (peer.owesAnswer) serveAndPause();
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(comm, &barrier);
    for (int ended = 0; ended == 0; MPI_Test(&barrier, &ended, MPI_STATUS_IGNORE)) serveAndPause();
    MPI_Comm_free(&comm);
  }

  const Seconds limit;

 private:
  struct Peer {
    std::atomic<bool> isAwaited{false};
    // Whether a message has passed between the two.
    std::atomic<bool> isConnected{false};
    // For how many milliseconds it has been awaited since its last sign of life.
    std::atomic<long> silence{0};
    bool isTold = false;
    bool owesAnswer = false;
  };

  enum Tag { kPing, kAnswer, kLoss };
  static constexpr std::chrono::milliseconds kTick{20};
  // A longer gap between ticks means that this process was not running, which says nothing about its peers.
  static constexpr std::chrono::milliseconds kLongestTick{250};
  // A peer is pinged after this share of the limit, and has the rest to answer.
  static constexpr double kQuietShare = 1.0 / 8;
  // MPI reads only so much in one call, and a ping may lie behind a piece of a long message.
  static constexpr int kLooksPerTick = 8;

  static size_t sizeOf(MPI_Comm world) {
    int size = 0;
    MPI_Comm_size(world, &size);
    return size;
  }

  static void hear(Peer& peer) {
    peer.silence = 0;
    peer.isConnected = true;
  }

  void record(Loss loss) {
    std::call_once(recorded, [&] {
      firstLoss = loss;
      lostAt = Clock::now();
      isLost = true;
    });
  }

  // Nothing waits for the message to leave.
  void post(int to, Tag tag) {
    MPI_Request request = MPI_REQUEST_NULL;
    if (MPI_Isend(&firstLoss, tag == kLoss ? 2 : 0, MPI_INT, to, tag, comm, &request) != MPI_SUCCESS) lose(to);
    else MPI_Request_free(&request);
  }

  // Deals with every message that has come.
  void serve() {
    for (;;) {
      int arrived = 0;
      MPI_Status status;
      if (MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, comm, &arrived, &status) != MPI_SUCCESS || arrived == 0) return;
      Loss news{};
      if (MPI_Recv(&news, 2, MPI_INT, status.MPI_SOURCE, status.MPI_TAG, comm, MPI_STATUS_IGNORE) != MPI_SUCCESS)
        return;
      Peer& peer = peers[status.MPI_SOURCE];
      hear(peer);
      if (status.MPI_TAG == kPing) post(status.MPI_SOURCE, kAnswer);
      else if (status.MPI_TAG == kAnswer) peer.owesAnswer = false;
      else record(news);
    }
  }

  void serveAndPause() {
    serve();
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }

  void check(int index, std::chrono::milliseconds elapsed) {
    Peer& peer = peers[index];
    if (!peer.isAwaited) return;
    const std::chrono::milliseconds silence(peer.silence += elapsed.count());
    if (silence >= limit) lose(index);
    else if (silence >= limit * kQuietShare && !peer.owesAnswer) {
      peer.owesAnswer = true;
      post(index, kPing);
    }
  }

  void tell(int index) {
    Peer& peer = peers[index];
    if (!peer.isConnected || peer.isTold || index == firstLoss.rank) return;
    peer.isTold = true;
    post(index, kLoss);
  }

  void run() {
    for (Clock::time_point last = Clock::now(); !isClosing;) {
      std::this_thread::sleep_for(kTick);
      const auto elapsed = std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - last);
      last += elapsed;
      for (int look = 0; look < kLooksPerTick; look++) serve();
      for (int index = 0; index < static_cast<int>(peers.size()); index++) {
        if (isLost) tell(index);
        else check(index, std::min(elapsed, kLongestTick));
      }
    }
  }

  MPI_Comm comm = MPI_COMM_NULL;
  int rank = 0;
  std::vector<Peer> peers;

  std::once_flag recorded;
  std::atomic<bool> isLost{false};
  Loss firstLoss{};
  Clock::time_point lostAt;

  std::atomic<bool> isClosing{false};
  std::thread thread;
};

// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
