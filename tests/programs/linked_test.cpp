// Programs that link or load libvitrine-vulkan, with SDL2's own surface function.

#include <dlfcn.h>

#include <filesystem>
#include <sstream>

#include "programs/linked_program.hpp"

namespace vitrine::test {
namespace {

constexpr auto layer_on = LinkedProgram::Layer::on;

/// It links libvitrine-vulkan and nothing else of Vitrine or Vulkan.
std::vector<std::string> linked_client() {
    return {build_path("tests/programs/sdl-linked-client")};
}

/// It links libvitrine, and takes each Vulkan command from what SDL loads.
std::vector<std::string> loading_client() {
    return {build_path("tests/programs/sdl-loading-client")};
}

Environment with_sdls_line(Environment variables = {}) {
    variables.emplace("CLIENT_LOADS", "libvitrine-vulkan.so.1");
    return variables;
}

void expect_served_once(LinkedProgram& program) {
    EXPECT_TRUE(program.shows_orange());
    EXPECT_TRUE(program.reaches_its_swapchain());
    EXPECT_EQ(program.instances_served(), 1U);
    EXPECT_TRUE(program.ends_cleanly());
}

class LinkedSdl2 : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(, LinkedSdl2, testing::Values("xvfb", "sway"), [](const auto& info) { return info.param; });

TEST_P(LinkedSdl2, IsServedWhenLinkedInPlaceOfTheLoader) {
    LinkedProgram program(GetParam(), linked_client(), with_sdls_line());
    ASSERT_TRUE(program.shows_orange());
    EXPECT_FALSE(program.has_mapped("libvitrine.so") || program.has_mapped("VkLayer_VITRINE"));
    expect_served_once(program);
}

TEST_P(LinkedSdl2, IsServedWhenSdlLoadsItByCallOrByVariable) {
    for (const char* variable : {"CLIENT_LOADS", "SDL_VULKAN_LIBRARY"}) {
        LinkedProgram program(GetParam(), loading_client(), {{variable, libvitrine_vulkan()}});
        expect_served_once(program);
    }
}

TEST_P(LinkedSdl2, IsServedByOneCopyWithTheLayerOnAsWell) {
    for (const auto& client : {linked_client(), loading_client()}) {
        LinkedProgram program(GetParam(), client, {{"CLIENT_LOADS", libvitrine_vulkan()}}, layer_on);
        ASSERT_TRUE(program.shows_orange());
        EXPECT_TRUE(program.has_mapped("VkLayer_VITRINE"));
        expect_served_once(program);
    }
}

// Which of the two makes the surface depends on whether the distribution links its loader with -Bsymbolic.
TEST_P(LinkedSdl2, StillDrawsWhenSdlOpensTheSystemsLoaderForTheProgramsInstance) {
    LinkedProgram program(GetParam(), linked_client(), {});
    EXPECT_TRUE(program.shows_orange());
    EXPECT_TRUE(program.says("client: "));
    EXPECT_THAT(program.process->output(),
                testing::AnyOf(HasSubstr("calls reach a swapchain"), HasSubstr("Vitrine did not make its surface")));
    EXPECT_TRUE(program.ends_cleanly());
}

TEST_P(LinkedSdl2, AnInstanceMadeThroughTheSystemsLoaderIsLeftToTheDriver) {
    // Preloading puts the library where linking it would. The second program links libvulkan, and SDL gets the other.
    for (const auto& [client, variable] : {std::pair(loading_client().front(), "LD_PRELOAD"),
                                           std::pair(build_path("tests/programs/sdl-client"), "SDL_VULKAN_LIBRARY")}) {
        LinkedProgram program(GetParam(), {client}, {{variable, libvitrine_vulkan()}});
        EXPECT_TRUE(program.shows_orange());
        EXPECT_TRUE(program.has_mapped("libvitrine-vulkan"));
        EXPECT_EQ(program.instances_served(), 0U);
        EXPECT_TRUE(program.ends_cleanly());
    }
}

TEST(Linked, WorksAsTheOnlyFileBesideItsProgram) {
    const TemporaryDirectory folder;
    std::filesystem::copy(linked_client().front(), folder / "program");
    std::filesystem::copy(libvitrine_vulkan(), folder.path());
    LinkedProgram program("xvfb", {folder / "program"}, with_sdls_line());
    ASSERT_TRUE(program.shows_orange());
    EXPECT_TRUE(program.has_mapped(folder / "libvitrine-vulkan.so.1"));
    EXPECT_FALSE(program.has_mapped("src/loader") || program.has_mapped("src/api"));
    expect_served_once(program);
}

TEST(Linked, StrictIsOffUnlessAskedFor) {
    {
        LinkedProgram lenient("xvfb", linked_client(), with_sdls_line({{"CLIENT_IMAGES", "17"}}));
        EXPECT_TRUE(lenient.says("minImageCount-01272"));
        expect_served_once(lenient);
    }
    LinkedProgram strict("xvfb", linked_client(), with_sdls_line({{"CLIENT_IMAGES", "17"}, {"VITRINE_STRICT", "on"}}));
    EXPECT_EQ(strict.process->wait(), 1);
    EXPECT_TRUE(strict.says("minImageCount-01272"));
}

TEST(Linked, ValidationSeesTheSwapchainOnlyWithTheLayerOn) {
    const Environment variables =
        with_sdls_line({{"VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"}, {"CLIENT_FORGETS_LAYOUT", "1"}});
    for (const auto layer : {LinkedProgram::Layer::off, layer_on}) {
        LinkedProgram program("xvfb", linked_client(), variables, layer);
        // That is so though validation gives the program a handle of its own for the swapchain.
        ASSERT_TRUE(program.reaches_its_swapchain());
        EXPECT_TRUE(program.has_mapped("khronos_validation"));
        expect_served_once(program);
        EXPECT_EQ(occurrences(program.process->output(), "VUID-VkPresentInfoKHR-pImageIndices-01") > 0,
                  layer == layer_on);
    }
}

TEST(Linked, AnOverlayDrawsOnlyWithTheLayerOn) {
    const Environment variables =
        with_sdls_line({{"MANGOHUD", "1"}, {"MANGOHUD_CONFIG", "background_color=0000FF,background_alpha=1"}});
    {
        LinkedProgram program("xvfb", linked_client(), variables);
        ASSERT_TRUE(program.reaches_its_swapchain());
        EXPECT_TRUE(program.has_mapped("MangoHud"));
        expect_served_once(program);
    }
    LinkedProgram program("xvfb", linked_client(), variables, layer_on);
    EXPECT_TRUE(program.comes_to([&] { return program.count(0x0000ff) > 1000; }));
    EXPECT_TRUE(program.reaches_its_swapchain());
    EXPECT_TRUE(program.ends_cleanly());
}

TEST(Linked, AHandleThatIsNoSwapchainIsRefusedWithTheLayerOnToo) {
    for (const auto layer : {LinkedProgram::Layer::off, layer_on}) {
        LinkedProgram program("xvfb", linked_client(), with_sdls_line({{"CLIENT_CONFUSES_HANDLES", "1"}}), layer);
        EXPECT_TRUE(program.says("the swapchain is not one of Vitrine's"));
        EXPECT_TRUE(program.ends_cleanly());
    }
}

TEST(Linked, APresenterWorksOnItsCommands) {
    for (const auto layer : {LinkedProgram::Layer::off, layer_on}) {
        LinkedProgram kiosk("sway", {build_path("tests/programs/linked-kiosk")}, {}, layer);
        EXPECT_TRUE(kiosk.comes_to([&] {
            const Picture screen = kiosk.server.screenshot();
            return difference(screen, quarters(screen.extent, rect_of(screen.extent))).empty();
        }));
        EXPECT_TRUE(kiosk.ends_cleanly());
    }
}

std::string probe_output(const std::string& library_path) {
    Process probe({build_path("tests/programs/loader-probe")},
                  {{{"LD_LIBRARY_PATH", library_path}, {"VITRINE_LOG", "error"}}});
    EXPECT_EQ(probe.wait(), 0);
    return probe.output();
}

TEST(LinkedSymbols, IncludeEachOfTheLoaders) {
    Dl_info loader{};
    ASSERT_NE(dladdr(dlsym(RTLD_NEXT, "vkCreateInstance"), &loader), 0);
    Process list({"nm", "--dynamic", "--defined-only", "--format=just-symbols", loader.dli_fname});
    ASSERT_EQ(list.wait(), 0);
    std::uint32_t version = 0;
    vkEnumerateInstanceVersion(&version);
    const bool newer_than_headers = VK_API_VERSION_MINOR(version) > VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE);

    void* library = dlopen(libvitrine_vulkan().c_str(), RTLD_NOW);
    ASSERT_NE(library, nullptr) << dlerror();
    std::istringstream names(list.output());
    int count = 0;
    for (std::string name; names >> name; ++count) {
        Dl_info found{};
        ASSERT_NE(dladdr(dlsym(library, name.c_str()), &found), 0) << name;
        EXPECT_TRUE(newer_than_headers || found.dli_fname == libvitrine_vulkan()) << name;
    }
    EXPECT_GE(count, 250);
}

TEST(LinkedSymbols, OfANewerLoaderAreFoundAndThoseThatItLacksFailWithTheCause) {
    const std::string output = probe_output(build_path("tests/programs/other_loader"));
    EXPECT_THAT(output, HasSubstr("the newer command gives 42"));
    EXPECT_THAT(output, HasSubstr("vkEnumerateInstanceVersion gives -3"));
    EXPECT_THAT(output, HasSubstr("the system's Vulkan loader has no vkEnumerateInstanceVersion"));
    EXPECT_THAT(output, HasSubstr("vkCreateInstance gives -3"));
}

TEST(LinkedSymbols, AreNotWrappedASecondTime) {
    const std::string output = probe_output("");
    EXPECT_THAT(output, HasSubstr("vkCreateInstance gives 0\nvitrine_set gives 0\nwrapping changes nothing"));
}

TEST(LinkedSymbols, FailWithTheCauseIfTheLibraryIsGivenTheLoadersName) {
    const TemporaryDirectory folder;
    std::filesystem::copy(libvitrine_vulkan(), folder / "libvulkan.so.1");
    const std::string output = probe_output(folder.path());
    EXPECT_THAT(output, HasSubstr("must keep its name"));
    EXPECT_THAT(output, HasSubstr("vkCreateInstance gives -3"));
}

}  // namespace
}  // namespace vitrine::test
