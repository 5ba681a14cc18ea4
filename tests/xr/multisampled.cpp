// Only a pipeline can give the samples of one pixel different values.

#include "xr/multisampled.hpp"

#include <span>

namespace vitrine::test {

namespace {

constexpr std::uint32_t cover_code[]{
#include "cover.vert.inc"
};
constexpr std::uint32_t red_code[]{
#include "red.frag.inc"
};

VkPipelineShaderStageCreateInfo create_stage(VkDevice device, VkShaderStageFlagBits stage,
                                             std::span<const std::uint32_t> code) {
    const VkShaderModuleCreateInfo info{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0, code.size_bytes(),
                                        code.data()};
    VkShaderModule shader = VK_NULL_HANDLE;
    must(vkCreateShaderModule(device, &info, nullptr, &shader), "making a shader");
    return {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, nullptr, 0, stage, shader, "main"};
}

VkPipeline create_masked_pipeline(VkDevice device, VkRenderPass pass, VkPipelineLayout layout, VkRect2D area,
                                  VkSampleMask sample_mask) {
    const std::array stages{create_stage(device, VK_SHADER_STAGE_VERTEX_BIT, cover_code),
                            create_stage(device, VK_SHADER_STAGE_FRAGMENT_BIT, red_code)};
    const VkPipelineVertexInputStateCreateInfo input{VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
    const VkPipelineInputAssemblyStateCreateInfo assembly{VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
                                                          nullptr, 0, VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP};
    // Lavapipe's scissor lets samples of the neighbouring pixels through, so the viewport bounds the area.
    const VkViewport bounds{static_cast<float>(area.offset.x),
                            static_cast<float>(area.offset.y),
                            static_cast<float>(area.extent.width),
                            static_cast<float>(area.extent.height),
                            0,
                            1};
    const VkRect2D everywhere{{}, {4096, 4096}};
    const VkPipelineViewportStateCreateInfo viewport{
        VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, nullptr, 0, 1, &bounds, 1, &everywhere};
    const VkPipelineRasterizationStateCreateInfo rasterization{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
    const VkPipelineMultisampleStateCreateInfo samples{
        .sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = VK_SAMPLE_COUNT_4_BIT,
        .pSampleMask = &sample_mask};
    const VkPipelineColorBlendAttachmentState replace{.colorWriteMask = 0xf};
    const VkPipelineColorBlendStateCreateInfo blend{.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                                                    .attachmentCount = 1,
                                                    .pAttachments = &replace};
    const VkGraphicsPipelineCreateInfo info{.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                                            .stageCount = 2,
                                            .pStages = stages.data(),
                                            .pVertexInputState = &input,
                                            .pInputAssemblyState = &assembly,
                                            .pViewportState = &viewport,
                                            .pRasterizationState = &rasterization,
                                            .pMultisampleState = &samples,
                                            .pColorBlendState = &blend,
                                            .layout = layout,
                                            .renderPass = pass};
    VkPipeline pipeline = VK_NULL_HANDLE;
    must(vkCreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline), "making a pipeline");
    for (const auto& stage : stages) vkDestroyShaderModule(device, stage.module, nullptr);
    return pipeline;
}

}  // namespace

void draw_samples(Client& client, VkImage image, Extent extent, std::uint32_t layer, VkRect2D area,
                  VkSampleMask sample_mask) {
    VkDevice device = client.device;
    const VkAttachmentDescription attachment{.format = VK_FORMAT_B8G8R8A8_SRGB,
                                             .samples = VK_SAMPLE_COUNT_4_BIT,
                                             .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                             .initialLayout = colour_layout,
                                             .finalLayout = colour_layout};
    const VkAttachmentReference target{0, colour_layout};
    const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &target};
    const VkRenderPassCreateInfo pass_info{
        VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass};
    VkRenderPass pass = VK_NULL_HANDLE;
    must(vkCreateRenderPass(device, &pass_info, nullptr, &pass), "making a render pass");
    const VkImageViewCreateInfo view_info{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                          .image = image,
                                          .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                          .format = attachment.format,
                                          .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, layer, 1}};
    VkImageView view = VK_NULL_HANDLE;
    must(vkCreateImageView(device, &view_info, nullptr, &view), "making a view");
    const VkFramebufferCreateInfo framebuffer_info{
        VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, 0, pass, 1, &view, extent.width, extent.height, 1};
    VkFramebuffer framebuffer = VK_NULL_HANDLE;
    must(vkCreateFramebuffer(device, &framebuffer_info, nullptr, &framebuffer), "making a framebuffer");
    const VkPipelineLayoutCreateInfo layout_info{VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO};
    VkPipelineLayout layout = VK_NULL_HANDLE;
    must(vkCreatePipelineLayout(device, &layout_info, nullptr, &layout), "making a layout");
    VkPipeline pipeline = create_masked_pipeline(device, pass, layout, area, sample_mask);

    run_commands(client, [&](VkCommandBuffer commands) {
        const VkClearValue blue{.color = {.float32 = {0, 0, 1, 1}}};
        const VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, nullptr, pass, framebuffer,
                                          {{}, {extent.width, extent.height}},      1,       &blue};
        vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
        vkCmdDraw(commands, 4, 1, 0, 0);
        vkCmdEndRenderPass(commands);
    });
    vkDestroyPipeline(device, pipeline, nullptr);
    vkDestroyPipelineLayout(device, layout, nullptr);
    vkDestroyFramebuffer(device, framebuffer, nullptr);
    vkDestroyImageView(device, view, nullptr);
    vkDestroyRenderPass(device, pass, nullptr);
}

}  // namespace vitrine::test
