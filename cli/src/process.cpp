#include "process.hpp"

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <string_view>

#include "cavity/io/detail/output_file.hpp"

namespace cavity::cli {
namespace {

using Clock = std::chrono::steady_clock;

/// `timeout` signals the program and then its group. Signals this close are one request.
constexpr std::chrono::milliseconds echo(200);

std::atomic<int> first_signal = 0;
std::atomic<Clock::time_point> first_time = Clock::time_point::max();
std::atomic<bool> has_result = false;

/// Safe in a signal handler.
void say(std::string_view line) {
  [[maybe_unused]] const auto written = write(STDERR_FILENO, line.data(), line.size());
}

void die_of(int signal) {
  detail::remove_part_files();
  static_cast<void>(std::signal(signal, SIG_DFL));
  static_cast<void>(std::raise(signal));
}

extern "C" void on_request_to_stop(int signal) {
  if (first_signal.exchange(signal) == 0) {
    first_time = Clock::now();
    alarm(1);
  } else if (Clock::now() - first_time.load() > echo) {
    die_of(signal);
  }
}

extern "C" void on_alarm(int signal) {
  if (first_signal == 0) return die_of(signal);
  if (has_result) return say("cavity: finishing the result so far; interrupt again to drop it\n");
  say("cavity: stopped before there was a result\n");
  die_of(first_signal);
}

}  // namespace

void handle_signals() {
  static_cast<void>(std::signal(SIGINT, on_request_to_stop));
  static_cast<void>(std::signal(SIGTERM, on_request_to_stop));
  // Under nohup it stays ignored.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) static_cast<void>(std::signal(SIGHUP, on_request_to_stop));
  static_cast<void>(std::signal(SIGALRM, on_alarm));
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
}

bool interrupted() {
  has_result = true;
  return first_signal != 0;
}

}  // namespace cavity::cli
