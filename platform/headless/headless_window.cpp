// A window that nobody sees, as an instrument: it has a set refresh rate, can write its frames to files,
// and can suffer a resize or a loss at a chosen frame.

#include <cinttypes>
#include <cstdio>
#include <filesystem>

#include "backend/pixel_copy.hpp"
#include "backend/platforms.hpp"
#include "backend/shared_memory.hpp"
#include "base/failure.hpp"

namespace vitrine {

namespace {

struct HeadlessBuffer final : Buffer {
    explicit HeadlessBuffer(const Pixels& pixels) : pixels(pixels) {}
    Pixels pixels;
};

bool write_ppm(const std::string& path, const Pixels& from, Extent window, const Mapping& mapping) {
    std::vector<std::uint32_t> screen(std::size_t{window.width} * window.height);
    draw_pixels(from, {reinterpret_cast<std::byte*>(screen.data()), window, window.width * 4}, mapping,
                Damage(rect_of(from.extent)));
    std::string bytes = "P6\n" + std::to_string(window.width) + " " + std::to_string(window.height) + "\n255\n";
    for (const std::uint32_t pixel : screen) {
        for (const int shift : {16, 8, 0}) bytes += static_cast<char>(pixel >> shift);
    }
    // A reader never sees half a file.
    const std::string partial = path + ".part";
    std::FILE* file = std::fopen(partial.c_str(), "wbe");
    if (file == nullptr) return false;
    const bool written = std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size();
    return std::fclose(file) == 0 && written && std::rename(partial.c_str(), path.c_str()) == 0;
}

class HeadlessWindow final : public Window {
public:
    HeadlessWindow(Context& context, const Allocator& allocator)
        : log_(context.log), settings_(context.settings()), allocator_(allocator), number_(++windows_opened) {
        std::error_code error;
        if (!settings_.headless_frames.empty()) std::filesystem::create_directories(settings_.headless_frames, error);
        if (error) log_.error("cannot make %s: %s", settings_.headless_frames.c_str(), error.message().c_str());
    }

    [[nodiscard]] const char* platform() const override { return "headless"; }

    Capabilities capabilities() override {
        const std::scoped_lock lock(mutex_);
        Capabilities result{.extent = extent_,
                            .relaxes = true,
                            .tears = true,
                            .scales = true,
                            .shares_image = true,
                            .reports_shown = true};
        for (const PixelFormatInfo& info : convertible_formats) result.formats.push_back(info.format);
        result.alpha |= VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
        return result;
    }

    Pacing prepare(const SwapchainDesc& /*desc*/) override {
        return {.frame_clock = FrameClockKind::none, .refresh = period_of(settings_.headless_refresh)};
    }

    Owned<Memory> allocate(const SwapchainDesc& /*desc*/, const Layout& layout) override {
        Owned<SharedMemory> memory = make<SharedMemory>(allocator_, layout);
        memory->take_fd();
        return memory;
    }

    using Window::wrap;
    Owned<Buffer> wrap(const SwapchainDesc& desc, Memory& memory, const Layout& layout) override {
        return make<HeadlessBuffer>(allocator_, Pixels{memory.data(), layout.extent, layout.stride, desc.format});
    }

    bool can_show() noexcept override { return true; }

    void show(Buffer& buffer, const ShowParams& params) noexcept override {
        const std::scoped_lock lock(mutex_);
        ++frames_;
        if (!settings_.headless_frames.empty()) write_frame(static_cast<HeadlessBuffer&>(buffer), params);
        // Like a display, it keeps the frame on screen until the next one.
        if (on_screen_ != 0) inbox().report(Released{on_screen_});
        on_screen_ = buffer.id();
        inbox().report(Shown{params.serial, params.slot, {}});
        inbox().report(FrameCallback{params.serial, params.slot});
        for (const Injection& injection : settings_.headless_inject) {
            if (injection.frame == frames_) inject(injection);
        }
    }

private:
    void write_frame(const HeadlessBuffer& buffer, const ShowParams& params) noexcept {
        guarded(log_, [&] {
            std::array<char, 64> name{};
            std::snprintf(name.data(), name.size(), "/surface%u-frame%06" PRIu64 ".ppm", number_, frames_);
            const std::string path = settings_.headless_frames + name.data();
            if (!write_ppm(path, buffer.pixels, extent_.value_or(params.desc.extent), {params.source, params.target})) {
                log_.error("cannot write %s: %m; no more frames are written", path.c_str());
                settings_.headless_frames.clear();
            }
            return VK_SUCCESS;
        });
    }

    void inject(const Injection& injection) {
        switch (injection.kind) {
            case Injection::Kind::resize:
                extent_ = injection.extent;
                inbox().report(Resized{injection.extent});
                break;
            case Injection::Kind::suboptimal:
                inbox().report(BetterBuffers{"injected by VITRINE_HEADLESS_INJECT"});
                break;
            case Injection::Kind::lose: inbox().report(Lost{"injected by VITRINE_HEADLESS_INJECT"}); break;
        }
    }

    static inline std::atomic<unsigned> windows_opened = 0;

    const Log& log_;
    Settings settings_;
    Allocator allocator_;
    unsigned number_;
    std::mutex mutex_;
    std::optional<Extent> extent_;
    std::uint64_t frames_ = 0;
    BufferId on_screen_ = 0;
};

}  // namespace

Owned<Window> open_headless_window(Context& context, const Allocator& allocator) {
    return make<HeadlessWindow>(allocator, context, allocator);
}

}  // namespace vitrine
