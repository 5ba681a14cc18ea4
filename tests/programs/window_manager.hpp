#pragma once

#include "harness/server.hpp"

namespace vitrine::test {

/// Does to the one window on a desktop what its user would: on Mutter with keys, and on KWin with scripts.
class WindowManager {
public:
    enum class Action { maximise, hide, show, close };

    WindowManager(Server& desktop, const std::string& name);
    /// It may return before the desktop has acted.
    void perform(Action action);

private:
    void run(const std::vector<std::string>& command) const;

    bool mutter_;
    Environment session_;
    TemporaryDirectory scripts_;
};

}  // namespace vitrine::test
