#include "image/presentable_image.hpp"

#include "backend/pixel_copy.hpp"

namespace vitrine {

namespace {
/// Every display controller and GPU takes linear rows of such a length.
constexpr std::uint32_t row_alignment = 256;
}  // namespace

PresentableImage::PresentableImage(ImageKind& kind, const PresentableImage* twin)
    : kind_(kind), canvas_(twin != nullptr ? twin->canvas_ : make<Canvas>(kind.allocator)) {
    if (twin != nullptr) return;
    canvas_->allocator = kind.allocator;
    const ImageInfo info(kind.gpu, kind.spec, kind.recipe);
    canvas_->image = {kind.gpu, canvas_->allocator, kind.gpu.vk.CreateImage, info.get(), "vkCreateImage"};
    if (kind.recipe.modifiers.size() < 2) return;
    VkImageDrmFormatModifierPropertiesEXT chosen{VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_PROPERTIES_EXT};
    check(kind.gpu.vk.GetImageDrmFormatModifierPropertiesEXT(kind.gpu.device, image(), &chosen),
          "vkGetImageDrmFormatModifierPropertiesEXT");
    kind.recipe.modifiers = {chosen.drmFormatModifier};
}

DmaBuf PresentableImage::planes_of_image() const {
    DmaBuf planes;
    const bool has_modifier = kind_.recipe.has_modifier();
    if (!kind_.recipe.modifiers.empty()) planes.modifier = kind_.recipe.modifiers[0];
    if (has_modifier) planes.plane_count = plane_count_of(kind_.gpu, kind_.spec.format, planes.modifier);
    for (std::uint32_t plane = 0; plane < planes.plane_count; ++plane) {
        const VkImageAspectFlags memory_plane = VkImageAspectFlags{VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT} << plane;
        const VkImageSubresource part{has_modifier ? memory_plane : VkImageAspectFlags{VK_IMAGE_ASPECT_COLOR_BIT}};
        VkSubresourceLayout layout{};
        kind_.gpu.vk.GetImageSubresourceLayout(kind_.gpu.device, image(), &part, &layout);
        planes.planes[plane] = {static_cast<std::uint32_t>(layout.offset), static_cast<std::uint32_t>(layout.rowPitch)};
    }
    return planes;
}

UniqueBuffer PresentableImage::create_buffer(VkDeviceSize size) const {
    const VkExternalMemoryBufferCreateInfo external{VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr,
                                                    traits_of(kind_.recipe.route).handle_type};
    const VkBufferCreateInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                  .pNext = external.handleTypes != 0 ? &external : nullptr,
                                  .size = size,
                                  .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    return {kind_.gpu, kind_.allocator, kind_.gpu.vk.CreateBuffer, info, "vkCreateBuffer"};
}

/// The exported memory is dedicated, so the buffer needs a handle of its own on it.
bool PresentableImage::make_residency_buffer() {
    const Gpu& gpu = kind_.gpu;
    residency_buffer_ = create_buffer(1);
    residency_memory_ =
        MemoryRequest(gpu, kind_.allocator, residency_buffer()).import_dma_buf(duplicate(dma_buf()), true);
    if (!residency_memory_) return false;
    check(gpu.vk.BindBufferMemory(gpu.device, residency_buffer(), residency_memory_.get(), 0), "vkBindBufferMemory");
    return true;
}

/// Gets `memory` for what `request` describes, and the platform's buffer that shows the same pixels.
const char* PresentableImage::share(MemoryRequest& request, DmaBuf planes, UniqueMemory& memory, Backing& backing) {
    const Route route = kind_.recipe.route;
    const Style& style = kind_.spec.style;
    Window& window = kind_.pool.window();
    const auto page = std::max(static_cast<VkDeviceSize>(getpagesize()), kind_.gpu.can.host_alignment);
    const std::uint32_t stride = planes.planes[0].stride;
    const VkDeviceSize bytes = round_up(std::max(request.size(), VkDeviceSize{stride} * style.extent.height), page);
    layout_ = {style.extent, stride, static_cast<std::size_t>(bytes)};
    if (layout_.bytes != bytes) return "it is too large for a 32-bit process";

    if (route == Route::dma_buf || route == Route::dma_buf_copy) {
        memory = request.exportable(route == Route::dma_buf, planes.fd);
        if (!memory) return "the driver would not export it";
        backing.buffer = window.wrap(style, planes);
        dma_buf_ = std::move(planes.fd);
        if (backing.buffer && kind_.gpu.can.needs_residency && !make_residency_buffer())
            return "the driver would not import its own memory";
    } else {
        if (planes.planes[0].offset != 0 || stride % info_of(style.format).bytes != 0) {
            return "the driver's rows do not suit shared memory";
        }
        backing.memory = kind_.pool.memory_for(style, layout_);
        if (!backing.memory) return "the consumer has no memory of that layout";
        if (route == Route::display_memory) {
            dma_buf_ = backing.memory->export_dma_buf();
            memory = request.import_dma_buf(backing.memory->export_dma_buf());
        } else {
            memory = route == Route::staged_copy ? request.host_visible()
                                                 : request.import_host(backing.memory->data(), layout_.bytes);
        }
        if (!memory) return import_refused;
        backing.buffer = window.wrap(style, *backing.memory, layout_);
    }
    return backing.buffer ? nullptr : "the consumer refused it";
}

const char* PresentableImage::back() {
    const Gpu& gpu = kind_.gpu;
    const Style& style = kind_.spec.style;
    Backing backing;
    const auto bind = [&](UniqueMemory memory) {
        check(gpu.vk.BindImageMemory(gpu.device, image(), memory.get(), 0), "vkBindImageMemory");
        canvas_->memory = std::move(memory);
    };

    if (traits_of(kind_.recipe.route).copies) {
        DmaBuf planes;
        planes.planes[0].stride = round_up(style.extent.width * info_of(style.format).bytes, row_alignment);
        UniqueMemory target_memory;
        UniqueBuffer target = create_buffer(VkDeviceSize{planes.planes[0].stride} * style.extent.height);
        MemoryRequest request(gpu, kind_.allocator, target.get());
        if (const char* refusal = share(request, std::move(planes), target_memory, backing)) return refusal;
        check(gpu.vk.BindBufferMemory(gpu.device, target.get(), target_memory.get(), 0), "vkBindBufferMemory");
        void* mapping = nullptr;
        if (kind_.recipe.route == Route::staged_copy) {
            check(gpu.vk.MapMemory(gpu.device, target_memory.get(), 0, VK_WHOLE_SIZE, 0, &mapping), "vkMapMemory");
        }
        if (!canvas_->memory) bind(MemoryRequest(gpu, canvas_->allocator, image(), false).device_local());
        staged_ = static_cast<std::byte*>(mapping);
        target_ = std::move(target);
        target_memory_ = std::move(target_memory);
    } else {
        UniqueMemory memory;
        MemoryRequest request(gpu, canvas_->allocator, image(), true);
        if (const char* refusal = share(request, planes_of_image(), memory, backing)) return refusal;
        bind(std::move(memory));
    }
    backing_ = std::move(backing);
    return nullptr;
}

void PresentableImage::discard() noexcept {
    canvas_->memory = {};
    target_memory_ = {};
    backing_.buffer.reset();
    backing_.memory.reset();
}

void PresentableImage::unback(bool consumer_holds_it) noexcept {
    // The driver lets go of imported pages before anyone else can be given them.
    if (canvas_.use_count() == 1) canvas_->memory = {};
    target_memory_ = {};
    residency_memory_ = {};
    dma_buf_.reset();
    kind_.pool.keep(std::move(backing_), consumer_holds_it);
}

void PresentableImage::finish(const Damage& damage) const {
    if (staged_ == nullptr) return;
    const VkMappedMemoryRange range{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, target_memory_.get(), 0,
                                    VK_WHOLE_SIZE};
    kind_.gpu.vk.InvalidateMappedMemoryRanges(kind_.gpu.device, 1, &range);
    const PixelFormat format = kind_.spec.style.format;
    copy_pixels({staged_, layout_.extent, layout_.stride, format},
                {backing_.memory->data(), layout_.extent, layout_.stride, format}, damage);
}

}  // namespace vitrine
