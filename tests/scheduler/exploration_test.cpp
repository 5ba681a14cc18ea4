#include <gtest/gtest.h>

#include <deque>
#include <random>
#include <span>
#include <unordered_set>

#include "scheduler/model.hpp"

namespace vitrine::test {
namespace {

constexpr std::array every_pacing{
    Pacing{.frame_clock = FrameClockKind::none},
    Pacing{.frame_clock = FrameClockKind::vblank},
    Pacing{.frame_clock = FrameClockKind::vblank, .replaces_frames = true},
    Pacing{.frame_clock = FrameClockKind::compositor, .commits_in_present = true, .replaces_frames = true},
    Pacing{.frame_clock = FrameClockKind::compositor,
           .commits_in_present = true,
           .replaces_frames = true,
           .queues_frames = true},
};
constexpr std::array ordinary_modes{PresentMode::fifo, PresentMode::fifo_relaxed, PresentMode::fifo_latest_ready,
                                    PresentMode::mailbox, PresentMode::immediate};

/// Takes every step from every state that can be reached, until no new state turns up. Returns their number.
std::size_t explore(const Scheduler::Config& config, bool fenced = false) {
    std::deque<Model> frontier{Model(config, 2, fenced)};
    std::unordered_set<std::string> seen{frontier.front().key()};
    for (; !frontier.empty(); frontier.pop_front()) {
        const Model& model = frontier.front();
        model.check_progress();
        std::vector<Model::Step> steps = model.steps();
        std::ranges::copy(Model::endings(), std::back_inserter(steps));
        for (const Model::Step& step : steps) {
            Model next = model;
            next.take(step);
            if (seen.insert(next.key()).second) frontier.push_back(std::move(next));
        }
    }
    return seen.size();
}

class EveryInterleaving : public testing::TestWithParam<std::uint32_t> {};
INSTANTIATE_TEST_SUITE_P(OfImages, EveryInterleaving, testing::Values(2, 3, 4), testing::PrintToStringParamName());

TEST_P(EveryInterleaving, KeepsOwnershipOrderDamageErrorsAndProgress) {
    std::size_t states = 0;
    for (const Pacing& pacing : every_pacing) {
        for (const PresentMode mode : ordinary_modes) {
            SCOPED_TRACE(testing::Message()
                         << "mode " << static_cast<int>(mode) << ", pacing " << &pacing - every_pacing.data());
            states += explore({GetParam(), {}, mode, pacing});
        }
        states += explore({GetParam(), {}, PresentMode::fifo, pacing, Latency::low});
        // Fences multiply the states, so the random runs cover them for more images.
        for (const PresentMode mode : {PresentMode::fifo, PresentMode::mailbox}) {
            if (GetParam() == 2) states += explore({GetParam(), {}, mode, pacing}, true);
        }
    }
    std::cout << states << " states\n";
    EXPECT_GT(states, 10000U);
}

TEST(EveryInterleavingOfASharedImage, KeepsOrderDamageAndErrors) {
    for (const PresentMode mode : {PresentMode::shared_demand, PresentMode::shared_continuous}) {
        for (const Pacing& pacing : std::span(every_pacing).first(3)) EXPECT_GT(explore({1, {}, mode, pacing}), 100U);
    }
}

TEST(LongRandomRuns, KeepTheSameRulesWithUpToSixteenImages) {
    std::uint64_t frames = 0;
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        SCOPED_TRACE(testing::Message() << "seed " << seed);
        std::mt19937 random(seed);
        const auto pick = [&](const auto& choices) { return choices[random() % choices.size()]; };
        Model model({5 + seed % 12,
                     {},
                     pick(ordinary_modes),
                     pick(every_pacing),
                     seed % 3 == 0 ? Latency::low : Latency::normal},
                    24, seed % 2 == 0);
        for (int step = 0; step < 2000; ++step) {
            const bool ends = step > 1500 && random() % 200 == 0;
            const std::vector<Model::Step> steps = ends ? Model::endings() : model.steps();
            // Presents far outnumber the other steps, which would otherwise starve.
            model.take(steps[random() % 2 == 0 ? random() % steps.size() : random() % 2]);
            if (step % 50 == 0) model.check_progress();
        }
        frames += model.frames_sent();
    }
    EXPECT_GT(frames, 10000U);
}

}  // namespace
}  // namespace vitrine::test
