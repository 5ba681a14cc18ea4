#pragma once

#include "backend/shared_memory.hpp"
#include "harness/fixture.hpp"
#include "wsi/surface.hpp"

namespace vitrine::test {

/// Stands in for a KMS plane that can neither turn, scale nor convert, where there is no display device. It keeps
/// what it would scan out, and like a USB display, takes only each frame's damage.
class FixedPlane final : public Window {
public:
    struct Scanout {
        Picture picture;  ///< Pixels as they lie in memory. Those of a dma-buf are not read.
        Rect area;
        std::size_t frames = 0;
        bool transformed = false;
        bool dma_buf = false;
    };

    FixedPlane(const GpuTransform& transform, bool takes_dma_bufs)
        : transform_(transform), takes_dma_bufs_(takes_dma_bufs), scanout_{Picture(transform.screen)} {}

    /// The plane lasts as long as the surface.
    static std::pair<FixedPlane*, VkSurfaceKHR> open(Client& client, const GpuTransform& transform,
                                                     bool takes_dma_bufs) {
        Instance& instance = Instance::of(client.instance);
        Owned<FixedPlane> plane = make<FixedPlane>(instance.allocator, transform, takes_dma_bufs);
        FixedPlane* kept = plane.get();
        return {kept, add_surface(instance, instance.allocator, std::move(plane))};
    }

    /// Waits until it has been given that many frames.
    Scanout after(std::size_t frames) {
        Scanout now;
        const auto done = [&] {
            const std::scoped_lock lock(mutex_);
            return (now = scanout_).frames >= frames;
        };
        if (!eventually(done)) throw std::runtime_error("frame " + std::to_string(frames) + " was not shown");
        return now;
    }

    [[nodiscard]] const char* platform() const override { return "fixed plane"; }

    Capabilities capabilities() override {
        Capabilities result{.screen = turned(transform_.screen, transform_.window_turns), .scales = true};
        for (const PixelFormatInfo& info : convertible_formats) result.formats.push_back(info.format);
        return result;
    }

    Pacing prepare(const SwapchainDesc& /*desc*/) override { return {.refresh = 1ms}; }
    std::optional<GpuTransform> gpu_transform(const SwapchainDesc& /*desc*/) override { return transform_; }

    DmaBufSupport dma_buf_support(const SwapchainDesc& /*desc*/) override {
        return takes_dma_bufs_ ? DmaBufSupport{{{linear_modifier}}} : DmaBufSupport{};
    }

    Owned<Memory> allocate(const SwapchainDesc& /*desc*/, const Layout& layout) override {
        return make<SharedMemory>(allocator_, layout);
    }

    Owned<Buffer> wrap(const SwapchainDesc& desc, Memory& memory, const Layout& layout) override {
        return make<PlaneBuffer>(allocator_, Pixels{memory.data(), layout.extent, layout.stride, desc.format});
    }

    /// It refuses the program's own images, as a test commit would.
    Owned<Buffer> wrap(const SwapchainDesc& desc, const vitrine::DmaBuf& /*image*/) override {
        if (!desc.transformed) return nullptr;
        return make<PlaneBuffer>(allocator_, Pixels{});
    }

    bool can_show() noexcept override { return true; }

    void show(Buffer& buffer, const ShowParams& params) noexcept override {
        const Pixels& from = static_cast<PlaneBuffer&>(buffer).pixels;
        const std::scoped_lock lock(mutex_);
        scanout_.area = params.target;
        scanout_.transformed = params.desc.transformed;
        scanout_.dma_buf = from.data == nullptr;
        ++scanout_.frames;
        if (scanout_.transformed && !scanout_.dma_buf) {
            auto* corner = reinterpret_cast<std::byte*>(&scanout_.picture.at(params.target.x, params.target.y));
            copy_pixels(from, {corner, from.extent, transform_.screen.width * 4, from.format}, params.damage);
        }
        inbox().report(Released{buffer.id()});
        inbox().report(FrameCallback{params.serial, params.slot});
    }

private:
    struct PlaneBuffer final : Buffer {
        explicit PlaneBuffer(const Pixels& pixels) : pixels(pixels) {}
        Pixels pixels;
    };

    GpuTransform transform_;
    bool takes_dma_bufs_;
    Allocator allocator_;
    std::mutex mutex_;
    Scanout scanout_;
};

/// A client and a surface on such a plane. As any stage, it fails a test that leaves a validation message.
class OnFixedPlane : public Stage {
protected:
    void open_plane(const GpuTransform& transform, bool takes_dma_bufs = false) {
        if (!client)
            client = std::make_unique<Client>(
                Client::Options{.family = TestDriver::discrete ? TestDriver::discrete_family : 0});
        const auto [opened, handle] = FixedPlane::open(*client, transform, takes_dma_bufs);
        plane = opened;
        surface = std::make_unique<TestSurface>(*client, handle);
    }

    FixedPlane* plane = nullptr;
};

inline VkDisplayPresentInfoKHR display_rectangles(Rect source, Rect target) {
    const auto convert = [](Rect rect) {
        return VkRect2D{{rect.x, rect.y}, {extent_of(rect).width, extent_of(rect).height}};
    };
    return {VK_STRUCTURE_TYPE_DISPLAY_PRESENT_INFO_KHR, nullptr, convert(source), convert(target)};
}

}  // namespace vitrine::test
