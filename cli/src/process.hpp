#pragma once

/// The process-wide settings, which the library leaves alone.
namespace cavity::cli {

/// Ctrl-C, SIGTERM and SIGHUP set interrupted(). The signal ends the program, leaving no part file, if it
/// comes again or if there is still no result a second later. A closed pipe becomes a write error.
void handle_signals();

/// Ask only once there is a result to write, as the program is then left to finish.
bool interrupted();

}  // namespace cavity::cli
