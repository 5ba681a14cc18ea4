#pragma once

#include <vitrine/vitrine.hpp>

#include "harness/fixture.hpp"

namespace vitrine::test {

inline constexpr std::uint32_t red = 0xffff0000;
inline constexpr std::uint32_t green = 0xff00ff00;
inline constexpr std::uint32_t blue = 0xff0000ff;

/// Points this process at a server until the scope ends.
class Desktop {
public:
    explicit Desktop(const Environment& environment) {
        for (const auto& [name, value] : environment) variables_.emplace_back(name, value);
    }

private:
    std::list<ScopedVariable> variables_;
};

// What a user does to the only window on an X server or on sway, which another program or a presenter has opened.
void resize_only_window(Server& server, Extent extent);
void close_only_window(Server& server);

/// Waits until the top left of the screen is `wanted`. Returns the last difference if it never is.
std::string await_screen(Server& server, const Picture& wanted);

/// The size of the rectangle that the pixels of this colour fill. Empty if they fill none.
Extent area_of(const Picture& screen, std::uint32_t colour);

void clear(const vitrine_frame& frame, std::uint32_t colour);
/// Begins a frame, clears it and ends it. Throws if none comes.
vitrine_frame show(cpp::Presenter& presenter, std::uint32_t colour);

/// What a call with no instance writes to standard error when VITRINE_LOG asks for it.
template <class Call>
std::string complaint_of(Call call) {
    const ScopedVariable level("VITRINE_LOG", "error");
    testing::internal::CaptureStderr();
    call();
    return testing::internal::GetCapturedStderr();
}

}  // namespace vitrine::test
