#include "cli/selftest/slow_frames.hpp"

#include <filesystem>

#include "cli/selftest/frame_checker.hpp"
#include "cli/selftest/outcome.hpp"
#include "cli/selftest/transport_choice.hpp"
#include "config.hpp"

namespace vitrine {

namespace {

constexpr unsigned least_frames = 16;
constexpr unsigned frames_for_the_eye = 32;
constexpr unsigned most_frames = 64;

std::unique_ptr<ScreenReader> open_screen_reader(const Window& window, [[maybe_unused]] const std::string& files) {
    [[maybe_unused]] const std::string_view platform = window.platform();
#if VITRINE_WAYLAND
    if (platform == "wayland") return open_wayland_screen_reader();
#endif
#if VITRINE_XCB
    if (platform == "xcb") return open_xcb_screen_reader(window);
#endif
#if VITRINE_DRM
    if (platform == "drm") return open_drm_screen_reader(window);
#endif
#if VITRINE_HEADLESS
    if (platform == "headless") return open_headless_screen_reader(files);
#endif
    fail(VK_ERROR_UNKNOWN, "platform %s cannot be read back", window.platform());
}

/// While it lives, new headless surfaces write their frames to a temporary directory.
class FrameFiles {
public:
    explicit FrameFiles(Context& context) : context_(context), before_(context.settings().headless_frames) {
        std::error_code none;
        const std::filesystem::path parent = std::filesystem::temp_directory_path(none);
        directory_ = parent / "vitrine-selftest-XXXXXX";
        if (parent.empty() || mkdtemp(directory_.data()) == nullptr)
            throw Skipped("cannot make a directory for the frames; check TMPDIR");
        context.change_settings([&](Settings& settings) { settings.headless_frames = directory_; });
    }

    ~FrameFiles() {
        context_.change_settings([&](Settings& settings) { settings.headless_frames.swap(before_); });
        std::error_code ignored;
        std::filesystem::remove_all(directory_, ignored);
    }

    FrameFiles(const FrameFiles&) = delete;
    FrameFiles& operator=(const FrameFiles&) = delete;

    [[nodiscard]] const std::string& directory() const { return directory_; }

private:
    Context& context_;
    std::string before_;
    std::string directory_;
};

}  // namespace

std::string SlowFrames::show(Output& output, VkPresentModeKHR mode, Transport transport) {
    Instance& instance = queue_.device.instance;
    if (instance.surfaces.find(output.surface())->window().platform() != std::string_view("headless"))
        return show_on(output, mode, transport, {});
    // A headless surface learns where to write its frames when it is made.
    const FrameFiles files(instance.context);
    Output recorded(instance, {}, output.poll().extent);
    return show_on(recorded, mode, transport, files.directory());
}

std::string SlowFrames::show_on(Output& output, VkPresentModeKHR mode, Transport transport,
                                const std::string& frame_files) {
    Device& device = queue_.device;
    const Window& window = device.instance.surfaces.find(output.surface())->window();
    const TransportChoice choice(device.instance.context, transport);
    Presenter presenter(
        queue_,
        {.surface = output.surface(), .extent = output.poll().extent, .format = SlowRenderer::format, .mode = mode});
    const auto draw = [&](Duration wanted) {
        Presenter::Frame frame{};
        const VkResult begun = presenter.begin(Clock::now() + server_timeout, frame);
        expect(begun == VK_SUCCESS, begun == VK_TIMEOUT ? "no image came back in time" : "the surface is lost");
        choice.require(transport_of(presenter));
        if (std::min(frame.extent.width, frame.extent.height) < least_pattern_size)
            throw Skipped("the window is too small for the pattern");
        expect(next_number_ < pattern_numbers, "the frames' numbers have run out");
        renderer_.record(frame, next_number_++, wanted);
        presenter.end({});
    };

    const unsigned first = next_number_;
    draw({});
    FrameChecker checker([&] { return open_screen_reader(window, frame_files); }, first);
    const auto frames_wanted = [&] {
        return !checker.reads() ? frames_for_the_eye : checker.wants_frames() ? most_frames : least_frames;
    };
    for (unsigned drawn = 1; drawn < frames_wanted(); ++drawn) {
        // On an idle GPU a frame is under way when it is presented, which exposes a consumer that reads too soon.
        // With several in flight, images are drawn to as soon as they are acquired, which exposes an early release.
        if (drawn % least_frames < least_frames / 2) check(renderer_.wait_idle(), "vkQueueWaitIdle");
        // A buffer that is scanned out is unfinished only while it is rendered, so several reads must fit in that.
        draw(4 * checker.read_time());
    }
    check(renderer_.wait_idle(), "vkQueueWaitIdle");
    return checker.verdict(next_number_ - 1);
}

}  // namespace vitrine
