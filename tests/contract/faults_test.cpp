#include <unistd.h>

#include <set>

#include "gpu/simulated_kernel.hpp"
#include "harness/fixture.hpp"

namespace vitrine::test {
namespace {

using Fault = TestDriver::Fault;

std::size_t open_fds() {
    const SimulatedKernel* kernel = SimulatedKernel::get();
    return usage_of(getpid()).fds - (kernel != nullptr ? kernel->own_fds() : 0);
}

class Faults : public OnServer {
protected:
    Client::Options client_options() override {
        return {.validate = false, .settings = {{"VITRINE_HEADLESS_FRAMES", ""}}};
    }

    /// Runs one command with the fault armed, and again if that made it fail: a failure must have changed nothing.
    template <class Command>
    void call(Command command) {
        TestDriver::Aside::depth = 0;
        const VkResult result = command();
        TestDriver::Aside::depth = 1;
        if (result >= 0) return;
        errors_.insert(result);
        // A device that is lost stays so, and a present that fails that way has let go of its image.
        if (result == VK_ERROR_DEVICE_LOST) throw result;
        must(command(), "the second try");
    }

    /// A surface, a swapchain, frames, a recreation with deferred memory, and more frames.
    void live() {
        VkSurfaceKHR handle = VK_NULL_HANDLE;
        call([&] { return window->create_surface(*client, &handle); });
        const TestSurface made(*client, handle);
        std::unique_ptr<Chain> swapchain;
        for (const VkFlags flags : {VkFlags{0}, VkFlags{VK_SWAPCHAIN_CREATE_DEFERRED_MEMORY_ALLOCATION_BIT_EXT}}) {
            const Chain::Options options{.extent = extent,
                                         .images = 2,
                                         .mode = VK_PRESENT_MODE_MAILBOX_KHR,
                                         .flags = flags,
                                         .old = swapchain ? swapchain->handle : VK_NULL_HANDLE};
            const VkSwapchainCreateInfoKHR info = Chain::create_info(made, options);
            VkSwapchainKHR created = VK_NULL_HANDLE;
            call([&] { return client->vk.CreateSwapchainKHR(client->device, &info, nullptr, &created); });
            swapchain = std::make_unique<Chain>(*client, options, created);
            for (int frame = 0; frame < 2; ++frame) {
                call([&] { return swapchain->acquire(); });
                swapchain->paint(swapchain->index);
                call([&] { return swapchain->present(swapchain->index); });
            }
        }
    }

    /// Fails each call of a kind in turn. Returns the errors that came of it.
    std::set<VkResult> fail_each(Fault fault) {
        surface.reset();
        const TestDriver::Aside aside;
        live();
        const std::size_t fds = open_fds();
        const long objects = TestDriver::live_objects + TestDriver::live_memories;
        const auto stride = fault == Fault::heap ? static_cast<int>(scaled(1s) / 1s) : 1;
        for (int countdown = 0;; countdown += stride) {
            TestDriver::arm(fault, countdown);
            try {
                live();
            } catch (VkResult) {
                EXPECT_EQ(fault, Fault::device_lost);
            }
            const char* failed = TestDriver::disarm();
            if (failed == nullptr) break;
            SCOPED_TRACE(testing::Message() << "after failing call " << countdown << ", " << failed);
            EXPECT_EQ(TestDriver::live_objects + TestDriver::live_memories, objects);
            // The strict compositor is in this process, and lets go of its side a moment later.
            EXPECT_TRUE(eventually([&] { return open_fds() <= fds && usage_of(getpid()).shared_mappings == 0; }));
            if (HasFailure()) break;
        }
        return errors_;
    }

private:
    std::set<VkResult> errors_;
};
bool is_tried(const Setup& setup) {
    return !setup.server.starts_with("weston") && (setup.transport != "copy" || setup.server == "headless");
}
ON_SETUPS(Faults, is_tried(setup));

TEST_P(Faults, OfEachHeapAllocationGiveOutOfHostMemory) {
    EXPECT_THAT(fail_each(Fault::heap), testing::ElementsAre(VK_ERROR_OUT_OF_HOST_MEMORY));
}

class SystemFaults : public Faults {};
// With dma-bufs on Wayland, the driver makes every fd and mapping.
ON_SETUPS(SystemFaults, is_tried(setup) && !(setup.wayland() && setup.transport == "dmabuf"));

TEST_P(SystemFaults, OfEachFdMappingAndPageGiveOutOfMemory) {
    // A display device with no room is a lack of device memory.
    EXPECT_THAT(fail_each(Fault::system),
                testing::AllOf(Not(testing::IsEmpty()),
                               testing::IsSubsetOf({VK_ERROR_OUT_OF_HOST_MEMORY, VK_ERROR_OUT_OF_DEVICE_MEMORY})));
}

TEST_P(Faults, OfEachDriverCallArePassedUp) {
    EXPECT_THAT(fail_each(Fault::driver), testing::ElementsAre(VK_ERROR_OUT_OF_DEVICE_MEMORY));
}

TEST_P(Faults, OfDeviceLossAtEachCallArePassedUp) {
    EXPECT_THAT(fail_each(Fault::device_lost), testing::ElementsAre(VK_ERROR_DEVICE_LOST));
}

class Fallback : public OnServer {};
ON_SETUPS(Fallback, setup.transport == "shared");

TEST_P(Fallback, FromARefusedImportEndsAtTheStagedCopyAndIsLogged) {
    TestDriver::refuses_imports = true;
    EXPECT_EQ(chain()->show(pattern(extent, 1)), VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 1)), "");
    EXPECT_THAT(client->log(),
                HasSubstr("transport shared (image in shared memory) falls back: the driver would not import it"));
    EXPECT_THAT(client->log(), HasSubstr("transport copy (GPU copy, then CPU copy), "));
}

TEST_P(Fallback, OfADeferredSwapchainIsUnseen) {
    TestDriver::refuses_imports = true;
    EXPECT_EQ(chain({.flags = VK_SWAPCHAIN_CREATE_DEFERRED_MEMORY_ALLOCATION_BIT_EXT})->show(pattern(extent, 2)),
              VK_SUCCESS);
    EXPECT_EQ(shows(pattern(extent, 2)), "");
}

}  // namespace
}  // namespace vitrine::test
