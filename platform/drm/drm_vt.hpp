#pragma once

// The kernel's virtual terminals.

#include <optional>

#include "base/fd.hpp"

namespace vitrine {

/// Tells which terminal is active. Its fd has POLLPRI after a switch, until `number` is called.
class ActiveVt {
public:
    ActiveVt();
    [[nodiscard]] int fd() const { return file_.get(); }
    /// 0 on a system that has no virtual terminals.
    [[nodiscard]] int number() const;

private:
    UniqueFd file_;
};

/// The terminal that this process belongs on: its controlling terminal, or else XDG_VTNR's. 0 if it has neither.
int own_vt();

/// A seat manager turns the terminal's keyboard off (K_OFF), since a compositor reads the keys itself. Vitrine reads
/// none, so Ctrl+C and switching terminals would be dead. This puts back the mode that the terminal had.
class VtKeyboard {
public:
    /// For the active terminal, before the seat is opened.
    VtKeyboard() : vt_(ActiveVt().number()) { save(); }

    void save();
    /// False if it is not allowed: the kernel wants the process's controlling terminal, or CAP_SYS_TTY_CONFIG.
    [[nodiscard]] bool restore() const;
    [[nodiscard]] int vt() const { return vt_; }

private:
    int vt_;
    std::optional<int> mode_;
};

}  // namespace vitrine
