#pragma once

#include <memory>
#include <mutex>

#include "harness/server.hpp"

namespace vitrine::test {

/// A compositor on a thread of the test, for the protocols that no real one here offers and for misbehaving.
/// It raises each protocol's errors, and repaints at 60 Hz.
class StrictCompositor final : public Server {
public:
    struct Options {
        std::uint32_t dma_buf_version = 4;
        bool explicit_sync = true;  ///< Where the build has the protocol and the machine a render node.
        bool fifo = true;
        bool refuses_dma_bufs = false;
        bool doubles_releases = false;
        bool never_releases = false;
        bool absurd_feedback = false;  ///< Of presentation times and refresh rates.
        bool ends_no_feedback = false;
        bool truncated_table = false;
    };

    /// What one commit asked for.
    struct Commit {
        Time at;
        Time shown;
        Extent extent;
        std::vector<Rect> damage;
        bool dma_buf = false;
        bool explicit_sync = false;
        bool fence_was_pending = false;
        bool barrier = false;
        bool tearing = false;
        Time not_before;
        std::uint32_t transfer_function = 0;
        std::uint32_t max_cll = 0;
        int scale = 1;
    };

    explicit StrictCompositor(const Options& options);
    ~StrictCompositor() override;

    std::unique_ptr<TestWindow> open_window(Extent extent) override;
    Picture screenshot() override;

    /// Those with a buffer, so far.
    std::vector<Commit> commits();
    int color_surfaces();
    /// How many presentation feedbacks it has been asked for.
    int feedbacks();
    /// Sends dma-buf feedback again, with the linear modifier or with only one that no driver has.
    void send_feedback(bool linear);
    /// Makes each buffer's release point a fence from `make`. Null signals the points at once.
    void release_with(int (*make)());

    struct State;

private:
    std::unique_ptr<State> state_;
};

}  // namespace vitrine::test
