#include "library/desktop.hpp"

namespace vitrine::test {
namespace {

template <class Call>
void expect_misuse(const char* name, Call call) {
    EXPECT_THAT(call,
                testing::Throws<cpp::Error>(testing::AllOf(testing::Property(&cpp::Error::result, misuse_result),
                                                           testing::Property(&cpp::Error::what, HasSubstr(name)))));
}

static_assert(!std::is_copy_constructible_v<cpp::Presenter> && std::is_nothrow_move_constructible_v<cpp::Presenter>);

TEST(CppHeader, AnErrorThrowsWithTheCallAndItsResult) {
    expect_misuse("vitrine_presenter_create", [] { return cpp::Presenter({}); });
    const cpp::SwapchainView nothing(VK_NULL_HANDLE, VK_NULL_HANDLE);
    auto ignore = [](std::uint64_t, std::uint64_t) {};
    expect_misuse("vitrine_swapchain_get_fd", [&] { return nothing.fd(); });
    expect_misuse("vitrine_swapchain_set_frame_callback", [&] { nothing.on_frame(&ignore); });
    expect_misuse("vitrine_swapchain_dispatch", [&] { return nothing.dispatch(); });
    expect_misuse("vitrine_swapchain_get_state", [&] { return nothing.state(); });
    expect_misuse("vitrine_swapchain_get_image_age", [&] { return nothing.age(0); });
}

TEST(CppHeader, APresenterHasOneOwnerWhichFreesIt) {
    Stage stage;
    stage.open(shared_server("headless"), "shared");
    const long objects = TestDriver::live_objects;
    {
        cpp::Presenter first({.queue = stage.client->queue, .extent = {16, 8}});
        show(first, red);
        cpp::Presenter second = std::move(first);
        // NOLINTBEGIN(bugprone-use-after-move): that is the mistake under test
        expect_misuse("vitrine_presenter_begin", [&] { return first.begin(); });
        expect_misuse("vitrine_presenter_get_vulkan", [&] { return first.vulkan(); });
        // NOLINTEND(bugprone-use-after-move)
        expect_misuse("vitrine_presenter_end", [&] { second.end(); });
        show(second, blue);
        EXPECT_EQ(stage.shows(Picture({16, 8}, blue)), "");
        EXPECT_GT(TestDriver::live_objects, objects);
    }
    // The queue keeps one fence, for waiting until it is idle.
    EXPECT_LE(TestDriver::live_objects, objects + 1);
}

TEST(CppHeader, ANegativeTimeoutDoesNotWait) {
    const Desktop no_server(Environment{{"VITRINE_OUTPUT", "x11"}, {"DISPLAY", "none"}});
    cpp::Presenter presenter({.get_instance_proc_addr = vkGetInstanceProcAddr});
    EXPECT_FALSE(presenter.begin(-1s));
    EXPECT_FALSE(presenter.closed());
}

}  // namespace
}  // namespace vitrine::test
