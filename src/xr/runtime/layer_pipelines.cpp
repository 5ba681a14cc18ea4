#include "xr/runtime/layer_pipelines.hpp"

#include <span>

namespace vitrine::xr {

namespace {

constexpr std::uint32_t vertex_code[]{
#include "layer.vert.inc"
};
constexpr std::uint32_t single_sampled_code[]{
#include "layer.frag.inc"
};
constexpr std::uint32_t multisampled_code[]{
#include "layer_multisampled.frag.inc"
};

using ShaderModule = DriverObject<VkShaderModule, &DeviceCalls::DestroyShaderModule>;

ShaderModule create_shader(const Device& device, std::span<const std::uint32_t> code) {
    const VkShaderModuleCreateInfo info{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, code.size_bytes(),
                                        code.data()};
    return VITRINE_CREATE(device, vkCreateShaderModule, info);
}

LayerPipelines::Pipeline create_pipeline(const Device& device, const LayerPipelines& shared,
                                         std::span<const std::uint32_t> fragment_code, bool blends) {
    const ShaderModule vertex = create_shader(device, vertex_code);
    const ShaderModule fragment = create_shader(device, fragment_code);
    constexpr VkStructureType stage = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO;
    const VkPipelineShaderStageCreateInfo stages[]{
        {stage, nullptr, 0, VK_SHADER_STAGE_VERTEX_BIT, vertex.get(), "main"},
        {stage, nullptr, 0, VK_SHADER_STAGE_FRAGMENT_BIT, fragment.get(), "main"}};
    const VkPipelineVertexInputStateCreateInfo input{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
    const VkPipelineInputAssemblyStateCreateInfo assembly{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
        .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP};
    const VkPipelineViewportStateCreateInfo viewport{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, .viewportCount = 1, .scissorCount = 1};
    // Nothing is culled: a projection whose fov is reversed is shown flipped.
    const VkPipelineRasterizationStateCreateInfo rasterization{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
    const VkPipelineMultisampleStateCreateInfo multisample{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    // The shader's colour is premultiplied. Both ways leave the frame's alpha at 1, so the window is opaque.
    const VkPipelineColorBlendAttachmentState over{
        .blendEnable = blends,
        .srcColorBlendFactor = VK_BLEND_FACTOR_ONE,
        .dstColorBlendFactor = VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA,
        .srcAlphaBlendFactor = VK_BLEND_FACTOR_ZERO,
        .dstAlphaBlendFactor = VK_BLEND_FACTOR_ONE,
        .colorWriteMask =
            VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT};
    const VkPipelineColorBlendStateCreateInfo blend{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO, .attachmentCount = 1, .pAttachments = &over};
    const VkDynamicState states[]{VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR};
    const VkPipelineDynamicStateCreateInfo dynamic{VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0, 2,
                                                   states};
    const VkGraphicsPipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                            .stageCount = 2,
                                            .pStages = stages,
                                            .pVertexInputState = &input,
                                            .pInputAssemblyState = &assembly,
                                            .pViewportState = &viewport,
                                            .pRasterizationState = &rasterization,
                                            .pMultisampleState = &multisample,
                                            .pColorBlendState = &blend,
                                            .pDynamicState = &dynamic,
                                            .layout = shared.layout.get(),
                                            .renderPass = shared.render_pass.get()};
    const auto create = VITRINE_BELOW(device, vkCreateGraphicsPipelines);
    VkPipeline pipeline = VK_NULL_HANDLE;
    check(create(device.gpu.device, VK_NULL_HANDLE, 1, &info, device.allocator.callbacks(), &pipeline),
          "vkCreateGraphicsPipelines");
    return {device.gpu, device.allocator, pipeline};
}

}  // namespace

LayerPipelines::LayerPipelines(const Device& device, VkFormat frame_format) {
    const VkAttachmentDescription frame{.format = frame_format,
                                        .samples = VK_SAMPLE_COUNT_1_BIT,
                                        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                        .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
                                        .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                        .stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                        .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
                                        .finalLayout = VK_IMAGE_LAYOUT_GENERAL};
    const VkAttachmentReference target{0, VK_IMAGE_LAYOUT_GENERAL};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &target};
    // The presenter's barriers come before and after the pass, so it needs no dependency.
    const VkRenderPassCreateInfo pass{VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &frame, 1, &subpass};
    render_pass = VITRINE_CREATE(device, vkCreateRenderPass, pass);

    const VkSamplerCreateInfo bilinear{.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                                       .magFilter = VK_FILTER_LINEAR,
                                       .minFilter = VK_FILTER_LINEAR,
                                       .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                                       .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE};
    sampler = VITRINE_CREATE(device, vkCreateSampler, bilinear);

    const VkDescriptorSetLayoutBinding image{0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1,
                                             VK_SHADER_STAGE_FRAGMENT_BIT, &sampler.get()};
    const VkDescriptorSetLayoutCreateInfo set{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1,
                                              &image};
    set_layout = VITRINE_CREATE(device, vkCreateDescriptorSetLayout, set);

    const VkPushConstantRange constants{LayerConstants::stages, 0, sizeof(LayerConstants)};
    const VkPipelineLayoutCreateInfo inputs{
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &set_layout.get(), 1, &constants};
    layout = VITRINE_CREATE(device, vkCreatePipelineLayout, inputs);

    for (const bool blends : {false, true}) {
        pipelines[0][blends] = create_pipeline(device, *this, single_sampled_code, blends);
        pipelines[1][blends] = create_pipeline(device, *this, multisampled_code, blends);
    }
}

}  // namespace vitrine::xr
