// What the OpenXR loader calls first.

#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

// Version 1 of the loader's interface. Debian 12's headers do not declare it.

struct NegotiationHeader {
    std::uint32_t kind;
    std::uint32_t version;
    std::size_t size;
};

struct LoaderOffer {
    NegotiationHeader header;
    std::uint32_t oldest_interface;
    std::uint32_t newest_interface;
    XrVersion oldest_api;
    XrVersion newest_api;
};

struct RuntimeReply {
    NegotiationHeader header;
    std::uint32_t interface;
    XrVersion api;
    PFN_xrGetInstanceProcAddr get_proc;
};

namespace {

constexpr std::uint32_t offer_kind = 1;
constexpr std::uint32_t reply_kind = 3;
constexpr std::uint32_t interface_version = 1;
constexpr XrVersion api_version = XR_MAKE_VERSION(1, 0, 20);

template <class Struct>
bool is_of_kind(const Struct* given, std::uint32_t kind) {
    return given != nullptr && given->header.kind == kind && given->header.version == 1 &&
           given->header.size == sizeof(Struct);
}

XrResult XRAPI_CALL get_xr_proc(XrInstance instance, const char* name, PFN_xrVoidFunction* function) {
    return answer([&] {
        required(function, "the pointer for the function") = nullptr;
        const std::string_view wanted = &required(name, "the command's name");
        const XrCommand global[]{{VITRINE_XR_PLAIN(xrGetInstanceProcAddr, get_xr_proc)},
                                 {VITRINE_XR_PLAIN(xrEnumerateInstanceExtensionProperties, enumerate_xr_extensions)},
                                 {VITRINE_XR_PLAIN(xrCreateInstance, create_xr_instance)}};
        const Runtime* runtime = Runtime::current;
        const bool has_instance = runtime != nullptr && runtime->handle == instance;
        for (const auto commands :
             {std::span<const XrCommand>(global), xr_instance_commands(), xr_system_commands(), xr_vulkan_commands(),
              xr_session_commands(), xr_space_commands(), xr_action_commands(), xr_input_commands()}) {
            const auto command = std::ranges::find(commands, wanted, &XrCommand::name);
            if (command != commands.end() &&
                (command->extension == nullptr || runtime->extensions.contains(command->extension))) {
                *function = command->function;
                return XR_SUCCESS;
            }
            // Only the first list needs no instance. The loader asks for every command it knows, so a miss is
            // not logged.
            if (!has_instance) return XR_ERROR_HANDLE_INVALID;
        }
        return XR_ERROR_FUNCTION_UNSUPPORTED;
    });
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): the loader's name
extern "C" VITRINE_API XrResult XRAPI_CALL xrNegotiateLoaderRuntimeInterface(const LoaderOffer* offer,
                                                                             RuntimeReply* reply) {
    if (!is_of_kind(offer, offer_kind) || !is_of_kind(reply, reply_kind) ||
        offer->oldest_interface > interface_version || offer->newest_interface < interface_version ||
        offer->oldest_api > api_version || offer->newest_api < XR_MAKE_VERSION(1, 0, 0)) {
        return XR_ERROR_INITIALIZATION_FAILED;
    }
    *reply = {reply->header, interface_version, api_version, get_xr_proc};
    return XR_SUCCESS;
}

}  // namespace vitrine::xr
