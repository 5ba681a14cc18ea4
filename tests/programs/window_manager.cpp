#include "programs/window_manager.hpp"

#include <array>
#include <fstream>
#include <sstream>

namespace vitrine::test {

WindowManager::WindowManager(Server& desktop, const std::string& name) : mutter_(name.ends_with("mutter")) {
    // The compositor's own display, which is the Xvfb that it runs in, and its bus.
    std::istringstream variables(read_file("/proc/" + std::to_string(desktop.process()->id()) + "/environ"));
    for (std::string variable, value; std::getline(variables, variable, '=') && std::getline(variables, value, '\0');) {
        if (variable == "DISPLAY" || variable == "DBUS_SESSION_BUS_ADDRESS") session_[variable] = value;
    }
}

void WindowManager::run(const std::vector<std::string>& command) const {
    Process process(command, {session_});
    if (process.wait() != 0) throw std::runtime_error(command[0] + " failed: " + process.output());
}

void WindowManager::perform(Action action) {
    const auto at = static_cast<std::size_t>(action);
    if (mutter_) {
        // Without GNOME Shell no key restores a minimised window, so it is hidden by a change of workspace.
        return run({"xdotool", "key", std::array{"super+Up", "ctrl+alt+Right", "ctrl+alt+Left", "alt+F4"}[at]});
    }
    constexpr std::array statements{"each.setMaximize(true, true)", "each.minimized = true", "each.minimized = false",
                                    "each.closeWindow()"};
    const std::string script = scripts_ / (std::to_string(at) + ".js");
    std::ofstream(script) << "for (const each of workspace.windowList()) if (each.normalWindow) " << statements[at];
    const auto call = [&](const std::string& method, std::vector<std::string> arguments) {
        arguments.insert(arguments.begin(), {"dbus-send", "--print-reply", "--dest=org.kde.KWin", "/Scripting",
                                             "org.kde.kwin.Scripting." + method});
        run(arguments);
    };
    call("loadScript", {"string:" + script});
    call("start", {});
}

}  // namespace vitrine::test
