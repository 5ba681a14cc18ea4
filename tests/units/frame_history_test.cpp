#include "wsi/frame_history.hpp"

#include <gtest/gtest.h>

namespace vitrine::test {
namespace {

/// A FIFO program on a 60 Hz display, which acquires its next image as soon as it has presented.
class MissedRefreshes : public testing::Test {
protected:
    /// The frame is shown at the first refresh that is free, or `late` refreshes after it.
    void present_after(Duration interval, int late = 0) {
        const Time acquired = now_;
        now_ += interval;
        shown_ += refresh;
        while (shown_ < now_) shown_ += refresh;
        shown_ += late * refresh;
        history_.ended({.acquired = acquired, .presented = now_, .rendered = now_, .sent = now_, .shown = shown_},
                       refresh, true);
    }
    [[nodiscard]] std::uint64_t missed() const { return history_.counts().missed_refreshes; }

    static constexpr Duration refresh = 16'666'667ns;

private:
    Allocator allocator_{nullptr};
    FrameHistory history_{allocator_};
    Time now_ = long_ago + 1s;
    Time shown_ = now_ + 5ms;
};

TEST_F(MissedRefreshes, AreNoneForVideoAtItsOwnRate) {
    for (const double rate : {24.0, 25.0, 29.97, 30.0, 50.0}) {
        for (int frame = 0; frame < 300; ++frame) present_after(period_of(rate));
        EXPECT_EQ(missed(), 0U) << rate;
    }
}

TEST_F(MissedRefreshes, CountAStallOfAProgramThatKeptUp) {
    for (int frame = 0; frame < 10; ++frame) present_after(refresh);
    EXPECT_EQ(missed(), 0U);
    present_after(3 * refresh);
    EXPECT_EQ(missed(), 2U);
}

TEST_F(MissedRefreshes, CountAVideoFrameThatIsShownLate) {
    for (int frame = 0; frame < 10; ++frame) present_after(2 * refresh);
    present_after(2 * refresh, 1);
    EXPECT_EQ(missed(), 1U);
}

}  // namespace
}  // namespace vitrine::test
