#include <csignal>

#include "guest/on_display.hpp"

namespace vitrine::test {
namespace {

class SdlKmsdrm : public OnDisplay {};

TEST_F(SdlKmsdrm, Sdl2AndSdl3FillTheDisplayThroughLibvitrineVulkan) {
    plug("Virtual-1", true);
    for (const std::string name : {"sdl-loading-client", "sdl3-client"}) {
        SCOPED_TRACE(name);
        const Picture orange({640, 480}, 0xffff6600);
        ASSERT_TRUE(eventually([&] { return !difference(kms_screenshot(), orange).empty(); }));
        Process program({build_path("tests/programs/" + name)},
                        {{{"SDL_VIDEODRIVER", "kmsdrm"},
                          {"SDL_VULKAN_LIBRARY", build_path("tests/programs/libposing_as_gpu.so")},
                          {"POSING_OVER", build_path("src/loader/libvitrine-vulkan.so.1")},
                          {"CLIENT_SIZE", "640x480"},
                          {"VITRINE_LOG", "info"}}});
        ASSERT_TRUE(
            eventually([&] { return program.output().find("client: ") != std::string::npos || !program.running(); }));
        EXPECT_THAT(program.output(), HasSubstr("client: Vitrine's calls reach a swapchain on drm"));
        EXPECT_EQ(screen_shows(orange), "");
        program.signal(SIGTERM);
        EXPECT_EQ(program.wait(), 0) << program.output();
    }
}

}  // namespace
}  // namespace vitrine::test
