// Network cables with a delay, for kernels with or without netem.
//
// `delay-line MILLISECONDS A B [C D ...]` makes a tap device of each name, and prints a line once they exist. A frame
// that is sent on one of a pair arrives on the other after the delay. The devices vanish with the process.
#include <fcntl.h>
#include <linux/if.h>
#include <linux/if_tun.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;

struct Frame {
  Clock::time_point due;
  int to;
  std::vector<char> bytes;
};

int openTap(const char* name) {
  ifreq request{};
  request.ifr_flags = IFF_TAP | IFF_NO_PI;
  std::snprintf(request.ifr_name, IFNAMSIZ, "%s", name);
  const int tap = open("/dev/net/tun", O_RDWR | O_NONBLOCK);
  if (tap >= 0 && ioctl(tap, TUNSETIFF, &request) == 0) return tap;
  std::perror(name);
  std::exit(1);
}

timespec timeUntil(Clock::time_point due) {
  const long left = std::max(std::chrono::nanoseconds(due - Clock::now()).count(), 0L);
  return {left / 1'000'000'000, left % 1'000'000'000};
}

}  // namespace

int main(int count, char** words) {
  if (count < 4 || count % 2 != 0) return 2;
  const std::chrono::microseconds delay(static_cast<long>(1000 * std::strtod(words[1], nullptr)));
  std::vector<pollfd> taps;
  for (int i = 2; i < count; i++) taps.push_back({openTap(words[i]), POLLIN, 0});
  std::puts("ready");
  std::fflush(stdout);

  // All frames have the same delay, so one queue keeps them in the order in which they are due.
  std::deque<Frame> frames;
  std::vector<char> buffer(1 << 16);
  for (;;) {
    const timespec wait = timeUntil(frames.empty() ? Clock::now() + std::chrono::hours(1) : frames.front().due);
    ppoll(taps.data(), taps.size(), &wait, nullptr);
    for (size_t i = 0; i < taps.size(); i++) {
      if ((taps[i].revents & POLLERR) != 0) return 1;
      const ssize_t length = (taps[i].revents & POLLIN) != 0 ? read(taps[i].fd, buffer.data(), buffer.size()) : 0;
      if (length > 0) frames.push_back({Clock::now() + delay, taps[i ^ 1].fd, {buffer.data(), buffer.data() + length}});
    }
    for (; !frames.empty() && frames.front().due <= Clock::now(); frames.pop_front()) {
      const Frame& frame = frames.front();
      // A device that is down refuses the frame, which is then lost as on a cable.
      [[maybe_unused]] const ssize_t written = write(frame.to, frame.bytes.data(), frame.bytes.size());
    }
  }
}
