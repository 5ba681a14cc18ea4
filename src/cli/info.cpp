// `vitrine info`: what there is to present with and to, with nothing shown and no display taken over.

#include <dlfcn.h>

#include <iostream>

#include "cli/subcommands.hpp"
#include "config.hpp"
#include "presenter/output.hpp"
#include "presenter/own_gpu.hpp"

namespace vitrine {

PFN_vkGetInstanceProcAddr open_loader() {
    void* loader = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
    if (loader == nullptr) throw std::runtime_error(std::string(dlerror()) + "; install the Vulkan loader");
    return reinterpret_cast<PFN_vkGetInstanceProcAddr>(dlsym(loader, "vkGetInstanceProcAddr"));
}

namespace {

void print_transport(const std::string& where, const Device& device, Window& window) {
    const SwapchainDesc desc{.extent = window.capabilities().extent.value_or(Extent{1280, 720})};
    const ImageSpec spec{desc, VK_FORMAT_B8G8R8A8_SRGB, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    const Transport wanted = device.instance.context.settings().transport;
    const TransportTraits& traits =
        traits_of(plan_transports(device.gpu, spec, window, wanted, device.log()).front().method);
    std::cout << "  to " << where << ": transport " << name_of(traits.transport) << " (" << traits.description << ")\n";
}

template <class Body>
void or_say_why(const std::string& what, Body body) {
    try {
        body();
    } catch (const Failure& failure) {
        std::cout << "  " << what << ": " << failure.what() << '\n';
    }
}

void print_device(Instance& instance, VkPhysicalDevice physical) {
    const DriverCaps caps(instance.vk, physical);
    const auto yes = [](bool has) { return has ? "yes" : "no"; };
    std::cout << "GPU " << caps.properties.deviceName << (caps.software() ? " (software)" : "") << "\n  dma-buf "
              << yes(caps.dma_buf) << ", modifiers " << yes(caps.modifiers) << ", host memory import "
              << yes(caps.host_import) << ", sync files " << yes(caps.exports_sync_files && caps.imports_sync_files)
              << '\n';
    or_say_why("cannot be used", [&] {
        const OwnDevice device(physical);
        if (std::getenv("WAYLAND_DISPLAY") != nullptr || std::getenv("DISPLAY") != nullptr) {
            or_say_why("the desktop", [&] {
                const Output output(instance, "vitrine info", {1, 1});
                Window& window = instance.surfaces.find(output.surface())->window();
                print_transport(window.platform(), device.get(), window);
            });
        }
        if (VITRINE_DRM == 0) return;
        for (const VkDisplayPropertiesKHR& display : instance.displays().displays()) {
            or_say_why(display.displayName, [&] {
                print_transport(display.displayName, device.get(), *open_whole_display(instance, display.display));
            });
        }
    });
}

}  // namespace

int info() {
    const OwnInstance instance(open_loader());
    std::cout << "Vitrine " VITRINE_VERSION "\n\n";
    for (VkPhysicalDevice physical : instance.physical_devices()) print_device(instance.get(), physical);
    std::cout << '\n'
              << (VITRINE_DRM != 0 ? instance.get().displays().describe() : "This build has no DRM/KMS platform.\n");
    return 0;
}

}  // namespace vitrine
