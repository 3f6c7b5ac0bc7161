// Moves bytes between the ranks of an MPI job, one transfer at a time. lib/mpi builds the reductions on that.
//
// It needs only MPI's and Node's C headers, because it is compiled where the package is installed. All calls come
// from the main thread, and none waits for a transfer. Once a rank is lost, each one that concerns a transfer throws.
#include <mpi.h>
#include <node_api.h>

#include <atomic>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

#include "watch.h"

namespace {

MPI_Comm world = MPI_COMM_NULL;
int worldSize = 0;
// False if the application had started MPI, and so is the one to end it.
bool ownsMpi = false;
bool spansHosts = false;
std::atomic<bool> hasEnded{false};
int exitCode = 1;
// Never deleted, because its thread may run until the process ends.
Watch* watch = nullptr;

MPI_Request transfer = MPI_REQUEST_NULL;
int transferPeer = 0;
// Keeps the memory of the transfer from the collector.
napi_ref transferred = nullptr;

void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

// Takes what MPI has returned for a transfer with the peer.
void check(int peer, int outcome) {
  if (outcome != MPI_SUCCESS) watch->lose(peer);
  if (watch->loss()) throw std::runtime_error("a rank is lost");
}

struct Bytes {
  void* data;
  int count;
};

class Call {
 public:
  Call(napi_env env, napi_callback_info info) : env(env) {
    size_t count = 2;
    napi_get_cb_info(env, info, &count, arguments, nullptr, nullptr);
  }

  int integer(int at) const {
    int32_t value = 0;
    require(napi_get_value_int32(env, arguments[at], &value) == napi_ok, "expected an integer");
    return value;
  }

  double real(int at) const {
    double value = 0;
    require(napi_get_value_double(env, arguments[at], &value) == napi_ok, "expected a number");
    return value;
  }

  int peer(int at) const {
    const int rank = integer(at);
    require(world != MPI_COMM_NULL && rank >= 0 && rank < worldSize, "there is no such rank");
    check(rank, MPI_SUCCESS);
    return rank;
  }

  // The array is held until `finish` sees the transfer end.
  Bytes hold(int at) const {
    napi_typedarray_type type{};
    size_t length = 0;
    void* data = nullptr;
    require(napi_get_typedarray_info(env, arguments[at], &type, &length, &data, nullptr, nullptr) == napi_ok &&
                type == napi_uint8_array && length <= INT_MAX,
            "expected a Uint8Array of fewer than 2^31 bytes");
    require(transferred == nullptr, "a transfer is under way");
    require(napi_create_reference(env, arguments[at], 1, &transferred) == napi_ok, "the array cannot be held");
    return {data, static_cast<int>(length)};
  }

  napi_value number(int value) const {
    napi_value result = nullptr;
    napi_create_int32(env, value, &result);
    return result;
  }

  napi_value object(std::initializer_list<std::pair<const char*, int>> fields) const {
    napi_value result = nullptr;
    napi_create_object(env, &result);
    for (const auto& [name, value] : fields) napi_set_named_property(env, result, name, number(value));
    return result;
  }

  napi_env env;

 private:
  napi_value arguments[2] = {};
};

// How many CPUs any of the ranks on this host may run on.
int cpusOf([[maybe_unused]] MPI_Comm host) {
#ifdef __linux__
  cpu_set_t cpus;
  CPU_ZERO(&cpus);
  sched_getaffinity(0, sizeof cpus, &cpus);
  MPI_Allreduce(MPI_IN_PLACE, &cpus, sizeof cpus, MPI_BYTE, MPI_BOR, host);
  if (CPU_COUNT(&cpus) > 0) return CPU_COUNT(&cpus);
#endif
  return static_cast<int>(std::thread::hardware_concurrency());
}

// Open MPI ends a process at once if it cannot open a connection, which it does for the first message between two
// ranks. So they are all opened at the start, unless each rank would hold too many sockets.
void connectAll(int rank) {
  if (!spansHosts || worldSize > 128) return;
  for (int step = 1; step < worldSize; step++)
    MPI_Sendrecv(nullptr, 0, MPI_BYTE, (rank + step) % worldSize, 0, nullptr, 0, MPI_BYTE,
                 (rank + worldSize - step) % worldSize, 0, world, MPI_STATUS_IGNORE);
}

// start(seconds): how long a rank that is awaited may leave pings unanswered.
napi_value start(const Call& call) {
  const Watch::Seconds limit(call.real(0));
  require(worldSize == 0, "MPI can be started only once");
  int started = 0, level = 0;
  MPI_Initialized(&started);
  ownsMpi = started == 0;
  if (ownsMpi) MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &level);
  MPI_Query_thread(&level);
  require(level >= MPI_THREAD_FUNNELED, "this MPI does not allow other threads in the process");

  int rank = 0, ranksOnHost = 0;
  MPI_Comm host = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &world);
  MPI_Comm_set_errhandler(world, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(world, &rank);
  MPI_Comm_size(world, &worldSize);
  MPI_Comm_split_type(world, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  MPI_Comm_size(host, &ranksOnHost);
  const int cpusOnHost = cpusOf(host);
  MPI_Comm_free(&host);
  spansHosts = ranksOnHost < worldSize;
  connectAll(rank);
  watch = new Watch(world, level, limit);
  MPI_Comm_set_errhandler(world, MPI_ERRORS_RETURN);
  return call.object({{"rank", rank}, {"size", worldSize}, {"ranksOnHost", ranksOnHost}, {"cpusOnHost", cpusOnHost}});
}

// probe(from): the length of the next message, or −1 if there is none yet.
napi_value probe(const Call& call) {
  const int from = call.peer(0);
  int arrived = 0, count = -1;
  MPI_Status status;
  check(from, MPI_Iprobe(from, 0, world, &arrived, &status));
  watch->note(from, arrived == 0);
  if (arrived != 0) MPI_Get_count(&status, MPI_BYTE, &count);
  return call.number(count);
}

// The checker looks for the wait in the function that starts a transfer.
// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker)

// send(to, bytes) and receive(from, bytes) start a transfer.
napi_value send(const Call& call) {
  const int to = call.peer(0);
  const Bytes bytes = call.hold(1);
  transferPeer = to;
  check(to, MPI_Isend(bytes.data, bytes.count, MPI_BYTE, to, 0, world, &transfer));
  return nullptr;
}

napi_value receive(const Call& call) {
  const int from = call.peer(0);
  const Bytes bytes = call.hold(1);
  transferPeer = from;
  check(from, MPI_Irecv(bytes.data, bytes.count, MPI_BYTE, from, 0, world, &transfer));
  return nullptr;
}

// sendEmpty(to) sends a message of no bytes, and nothing waits for it to leave.
napi_value sendEmpty(const Call& call) {
  const int to = call.peer(0);
  MPI_Request request = MPI_REQUEST_NULL;
  check(to, MPI_Isend(nullptr, 0, MPI_BYTE, to, 0, world, &request));
  MPI_Request_free(&request);
  return nullptr;
}

// finish(): 0 if the transfer has ended, or −1 if not yet.
napi_value finish(const Call& call) {
  require(world != MPI_COMM_NULL && transferred != nullptr, "no transfer is under way");
  int ended = 0;
  check(transferPeer, MPI_Test(&transfer, &ended, MPI_STATUS_IGNORE));
  watch->note(transferPeer, ended == 0);
  if (ended == 0) return call.number(-1);
  napi_delete_reference(call.env, transferred);
  transferred = nullptr;
  return call.number(0);
}

// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)

// rest(milliseconds) leaves the core to others. With 0 it does so only if one wants it.
napi_value rest(const Call& call) {
  const Watch::Seconds time(call.real(0) / 1000);
  if (time.count() > 0) std::this_thread::sleep_for(time);
  else std::this_thread::yield();
  return nullptr;
}

// loss(): `rank` and `witness`, once a rank is lost.
napi_value loss(const Call& call) {
  const auto found = watch != nullptr ? watch->loss() : std::nullopt;
  return found ? call.object({{"rank", found->rank}, {"witness", found->witness}}) : nullptr;
}

// MPI's ways to end a job wait for other hosts. This ends the process if the named one outlasts the limit.
void limitEnding(const char* name) {
  std::thread([name] {
    const auto start = Watch::Clock::now();
    while (!hasEnded && Watch::Clock::now() - start < watch->limit) std::this_thread::sleep_for(Watch::Seconds(0.1));
    if (hasEnded) return;
    std::fprintf(stderr, "rankwise/mpi: %s did not end within %g s.\n", name, watch->limit.count());
    std::_Exit(exitCode);
  }).detach();
}

// Over TCP, a rank of MPICH 4.0 that is early in MPI_Finalize stops answering those that come later, and all hang.
// That does not happen if no rank is still in another call of MPI when the first one enters.
void letRanksSettle() {
#if defined(MPICH_NUMVERSION) && MPICH_NUMVERSION < 50000000
  if (spansHosts) std::this_thread::sleep_for(Watch::Seconds(0.5));
#endif
}

// All ranks call stop() at about the same time.
napi_value stop(const Call& /*call*/) {
  require(world != MPI_COMM_NULL && transferred == nullptr, "MPI is not idle");
  limitEnding("MPI_Finalize");
  watch->close();
  MPI_Comm_free(&world);
  letRanksSettle();
  if (ownsMpi) MPI_Finalize();
  hasEnded = true;
  return nullptr;
}

// abortAtExit(code) ends every rank when this one does, which is after Node has printed an uncaught exception.
// After a loss each rank ends by itself, since an abort cannot reach them all.
napi_value abortAtExit(const Call& call) {
  exitCode = call.integer(0);
  std::atexit([] {
    if (world == MPI_COMM_NULL) return;
    if (watch->loss()) {
      watch->linger();
      std::_Exit(exitCode);
    }
    limitEnding("MPI_Abort");
    MPI_Abort(MPI_COMM_WORLD, exitCode);
  });
  return nullptr;
}

template <napi_value (*body)(const Call&)>
napi_property_descriptor method(const char* name) {
  const napi_callback guarded = [](napi_env env, napi_callback_info info) -> napi_value {
    try {
      return body(Call(env, info));
    } catch (const std::exception& error) {
      napi_throw_error(env, nullptr, error.what());
      return nullptr;
    }
  };
  return {name, nullptr, guarded, nullptr, nullptr, nullptr, napi_enumerable, nullptr};
}

}  // namespace

NAPI_MODULE_INIT() {
  const napi_property_descriptor methods[] = {
      method<start>("start"),     method<probe>("probe"),
      method<send>("send"),       method<sendEmpty>("sendEmpty"),
      method<receive>("receive"), method<finish>("finish"),
      method<rest>("rest"),       method<loss>("loss"),
      method<stop>("stop"),       method<abortAtExit>("abortAtExit"),
  };
  napi_define_properties(env, exports, sizeof methods / sizeof *methods, methods);
  return exports;
}
