#include "image/transform_shader.hpp"

#include "config.hpp"

namespace vitrine {

namespace {

constexpr std::initializer_list<std::uint32_t> transform_code {
#if VITRINE_TRANSFORM_SHADER
#include "transform.comp.inc"
#endif
};

// These two repeat what transform.comp declares.

constexpr Extent transform_workgroup{16, 8};

struct TransformParameters {
    Rect source;
    Rect target;
    std::array<std::uint32_t, 4> most;
    std::array<std::uint32_t, 4> shift;
    Extent extent;
    std::uint32_t row_length;
    std::uint32_t quarter_turns;
    std::uint32_t is_srgb;
};

}  // namespace

bool has_transform_shader() {
    return transform_code.size() > 0;
}

TransformPipeline::TransformPipeline(const Gpu& gpu, const Allocator& allocator) {
    constexpr VkShaderStageFlagBits stage = VK_SHADER_STAGE_COMPUTE_BIT;
    const std::array<VkDescriptorSetLayoutBinding, 2> bindings{
        {{0, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1, stage}, {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, stage}}};
    const VkDescriptorSetLayoutCreateInfo set_info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 2,
                                                   bindings.data()};
    set_layout = {gpu, allocator, gpu.vk.CreateDescriptorSetLayout, set_info, "vkCreateDescriptorSetLayout"};

    const VkPushConstantRange constants{stage, 0, sizeof(TransformParameters)};
    const VkPipelineLayoutCreateInfo layout_info{
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout.get(), 1, &constants};
    layout = {gpu, allocator, gpu.vk.CreatePipelineLayout, layout_info, "vkCreatePipelineLayout"};

    const VkShaderModuleCreateInfo code{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                        transform_code.size() * sizeof(std::uint32_t), transform_code.begin()};
    const DriverObject<VkShaderModule, &DeviceCalls::DestroyShaderModule> shader(
        gpu, allocator, gpu.vk.CreateShaderModule, code, "vkCreateShaderModule");
    const VkComputePipelineCreateInfo info{
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, stage, shader.get(), "main"},
        .layout = layout.get()};
    VkPipeline made = VK_NULL_HANDLE;
    check(gpu.vk.CreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, allocator.callbacks(), &made),
          "vkCreateComputePipelines");
    pipeline = {gpu, allocator, made};
}

TransformPass::TransformPass(const Gpu& gpu, const Allocator& allocator, const TransformPipeline& pipeline,
                             const Source& from, const Destination& to)
    : pipeline_(&pipeline),
      is_srgb_(std::ranges::count(pixel_formats, from.format, &PixelFormatInfo::srgb) > 0),
      to_(to) {
    // Such an image may have a usage that its own format lacks, which a view would inherit.
    const VkImageViewUsageCreateInfo usage{VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, nullptr,
                                           VK_IMAGE_USAGE_SAMPLED_BIT};
    const VkImageViewCreateInfo view{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                     .pNext = from.extended_usage ? &usage : nullptr,
                                     .image = from.image,
                                     .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                     .format = from.format,
                                     .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    view_ = {gpu, allocator, gpu.vk.CreateImageView, view, "vkCreateImageView"};

    const std::array<VkDescriptorPoolSize, 2> sizes{
        {{VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1}, {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1}}};
    const VkDescriptorPoolCreateInfo pool{
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 2, sizes.data()};
    pool_ = {gpu, allocator, gpu.vk.CreateDescriptorPool, pool, "vkCreateDescriptorPool"};
    const VkDescriptorSetAllocateInfo set{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr, pool_.get(), 1,
                                          &pipeline.set_layout.get()};
    check(gpu.vk.AllocateDescriptorSets(gpu.device, &set, &set_), "vkAllocateDescriptorSets");

    const VkDescriptorImageInfo image{VK_NULL_HANDLE, view_.get(), VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL};
    const VkDescriptorBufferInfo buffer{to.buffer, 0, VK_WHOLE_SIZE};
    const std::array<VkWriteDescriptorSet, 2> writes{
        {{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set_, 0, 0, 1, sizes[0].type, &image},
         {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set_, 1, 0, 1, sizes[1].type, nullptr, &buffer}}};
    gpu.vk.UpdateDescriptorSets(gpu.device, 2, writes.data(), 0, nullptr);
}

void TransformPass::record(const Gpu& gpu, VkCommandBuffer commands, const TransformedFrame& frame) const {
    const bool deep = to_.format == PixelFormat::argb2101010 || to_.format == PixelFormat::abgr2101010;
    const std::uint32_t bits = deep ? 10 : 8;
    const std::uint32_t most = (1U << bits) - 1;
    TransformParameters parameters{.source = frame.mapping.source,
                                   .target = frame.mapping.target,
                                   .most = {most, most, most, UINT32_MAX >> 3 * bits},
                                   .shift = {2 * bits, bits, 0, 3 * bits},
                                   .extent = extent_of(frame.area),
                                   .row_length = to_.stride / 4,
                                   .quarter_turns = static_cast<std::uint32_t>(frame.mapping.quarter_turns),
                                   .is_srgb = is_srgb_ ? 1U : 0U};
    if (to_.format == PixelFormat::abgr8888 || to_.format == PixelFormat::abgr2101010)
        std::swap(parameters.shift[0], parameters.shift[2]);

    VkPipelineLayout layout = pipeline_->layout.get();
    gpu.vk.CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline_->pipeline.get());
    gpu.vk.CmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set_, 0, nullptr);
    gpu.vk.CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof parameters, &parameters);
    const auto groups = [](std::uint32_t pixels, std::uint32_t group) { return round_up(pixels, group) / group; };
    gpu.vk.CmdDispatch(commands, groups(parameters.extent.width, transform_workgroup.width),
                       groups(parameters.extent.height, transform_workgroup.height), 1);
}

}  // namespace vitrine
