// Every order of calls, against the specification's rules. The model knows no ring and no scheduler: it lets
// acquire give any image that the program does not hold.

#include <deque>

#include "scheduler/xr_order.hpp"
#include "xr/drawing.hpp"

namespace vitrine::test {
namespace {

constexpr std::size_t longest_order = 8;

struct Rules {
    std::uint32_t count;  ///< One for a static image.
    std::deque<std::uint32_t> held;
    bool waited = false;
    bool ever_acquired = false;
    std::optional<std::uint32_t> latest;
    std::deque<std::uint32_t> read;

    [[nodiscard]] bool may_acquire() const { return count == 1 ? !ever_acquired : held.size() < count; }
    [[nodiscard]] bool may_wait() const { return !held.empty() && !waited; }
    [[nodiscard]] bool oldest_is_in_use() const { return std::ranges::count(read, held[0]) > 0 || latest == held[0]; }

    /// False if the image could not be given.
    bool acquired(std::uint32_t image) {
        ever_acquired = true;
        held.push_back(image);
        return image < count && std::ranges::count(held, image) == 1;
    }
    void released() {
        latest = held[0];
        held.pop_front();
        waited = false;
    }
};

XrResult in_order_if(bool allowed) {
    return allowed ? XR_SUCCESS : XR_ERROR_CALL_ORDER_INVALID;
}

/// Makes one call on the library, and says whether it obeyed.
bool library_obeys(XrSwapchain swapchain, char call, Rules& rules) {
    if (call == 'a') {
        std::uint32_t image = 0;
        const XrResult result = vitrine_xr_acquire_swapchain_image(swapchain, nullptr, &image);
        return result == in_order_if(rules.may_acquire()) && (result != XR_SUCCESS || rules.acquired(image));
    }
    if (call == 'w') {
        const bool allowed = rules.may_wait();
        rules.waited |= allowed;
        return wait_for_image(swapchain) == in_order_if(allowed);
    }
    const bool allowed = rules.waited;
    if (allowed) rules.released();
    return vitrine_xr_release_swapchain_image(swapchain, nullptr) == in_order_if(allowed);
}

/// The same on the policy, with a consumer that takes and gives back.
bool policy_obeys(XrOrder& order, char call, Rules& rules, Time now) {
    switch (call) {
        case 'a': {
            const std::optional<ImageIndex> image = order.acquire();
            return image.has_value() == rules.may_acquire() && (!image || rules.acquired(*image));
        }
        case 'w': {
            const std::optional<Acquisition> attempt = order.wait(now);
            if (!attempt || !rules.may_wait()) return attempt.has_value() == rules.may_wait();
            if (rules.oldest_is_in_use()) return attempt->verdict == Acquisition::Verdict::wait;
            rules.waited = true;
            return attempt->verdict == Acquisition::Verdict::granted && attempt->image == rules.held[0];
        }
        case 'r': {
            const bool allowed = rules.waited;
            if (allowed) rules.released();
            return order.release(now) == allowed;
        }
        case 't':
            if (rules.latest) rules.read.push_back(*rules.latest);
            return order.take(now) == rules.latest;
        default: {
            if (rules.read.empty()) return !order.give_back(0);
            const std::uint32_t image = rules.read[0];
            rules.read.pop_front();
            return order.give_back(image);
        }
    }
}

/// Returns how many orders go on from `calls`, itself included.
std::size_t explore(const XrOrder& order, const Rules& rules, const std::string& calls) {
    std::size_t orders = 1;
    for (const char call : std::string_view(calls.size() < longest_order ? "awrtg" : "")) {
        XrOrder next = order;
        Rules expected = rules;
        if (!policy_obeys(next, call, expected, Time(1s + calls.size() * 1ms))) {
            ADD_FAILURE() << "at the end of " << calls << call;
            return orders;
        }
        orders += explore(next, expected, calls + call);
    }
    return orders;
}

using XrCallOrder = testing::TestWithParam<std::uint32_t>;

TEST_P(XrCallOrder, EveryOrderOfEightCallsGetsTheSpecifiedResults) {
    const std::uint32_t count = GetParam();
    const LibrarySession library(std::max(count, 2U), false);
    XrSwapchainCreateInfo info = colour_swapchain({1, 1});
    info.createFlags = count == 1 ? XR_SWAPCHAIN_CREATE_STATIC_IMAGE_BIT : 0;
    // Each shorter order is the start of one of these.
    for (int order = 0; order < 3 * 3 * 3 * 3 * 3 * 3 * 3 * 3; ++order) {
        XrSwapchain swapchain = library.create(info);
        Rules rules{count};
        std::string calls;
        for (int digits = order; calls.size() < longest_order; digits /= 3) {
            calls += "awr"[digits % 3];
            ASSERT_TRUE(library_obeys(swapchain, calls.back(), rules)) << "at the end of " << calls;
        }
        vitrine_xr_image image{sizeof image};
        ASSERT_EQ(vitrine_xr_take_image(swapchain, &image), in_order_if(rules.latest.has_value())) << calls;
        ASSERT_EQ(image.index, rules.latest.value_or(0)) << calls;
        ASSERT_EQ(vitrine_xr_destroy_swapchain(swapchain), XR_SUCCESS);
    }
}

TEST_P(XrCallOrder, EveryOrderOfEightCallsWithAConsumerKeepsTheRules) {
    EXPECT_EQ(explore(XrOrder(GetParam(), GetParam() == 1, Time(1s)), {GetParam()}, ""), 488'281U);  // 5^0 + ... + 5^8
}

TEST_P(XrCallOrder, ALongRandomOrderKeepsTheRules) {
    XrOrder order(GetParam(), GetParam() == 1, Time(1s));
    Rules rules{GetParam()};
    std::uint32_t random = 1;
    for (int step = 0; step < 100'000; ++step) {
        random = random * 1664525 + 1013904223;
        ASSERT_TRUE(policy_obeys(order, "awrtgg"[(random >> 16) % 6], rules, Time(1s + step * 1ms))) << step;
    }
}

INSTANTIATE_TEST_SUITE_P(Images, XrCallOrder, testing::Values(1, 2, 3), testing::PrintToStringParamName());

}  // namespace
}  // namespace vitrine::test
