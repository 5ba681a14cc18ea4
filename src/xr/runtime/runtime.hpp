#pragma once

// The state of an XrInstance, and the form of its commands.

#include <map>
#include <set>
#include <span>
#include <string>

#include "xr/runtime/paths.hpp"
#include "xr/runtime/preview_session.hpp"

namespace vitrine::xr {

struct ActionSet {
    std::string name;
    std::string localized_name;
    bool ever_attached = false;
};

struct Action {
    XrActionSet set;
    XrActionType type;
    std::string name;
    std::string localized_name;
    std::set<XrPath> subaction_paths;
};

/// The one XrInstance of the process, which is all that the loader allows. `mutex` guards it.
struct Runtime {
    /// Null while there is none.
    static inline std::atomic<Runtime*> current = nullptr;

    void require_handle(XrInstance given) const {
        if (given != handle) refuse(XR_ERROR_HANDLE_INVALID, "the XrInstance is null, destroyed or not Vitrine's");
    }
    /// Even if it is lost.
    PreviewSession& any_session(XrSession given) {
        if (!session || session->handle() != given)
            refuse(XR_ERROR_HANDLE_INVALID, "the XrSession is null, destroyed or not Vitrine's");
        return *session;
    }
    PreviewSession& live_session(XrSession given) {
        any_session(given).require_alive();
        return *session;
    }

    XrInstance handle = new_handle<XrInstance>();
    std::mutex mutex;
    std::set<std::string, std::less<>> extensions;
    bool left_eye_only = false;

    bool told_requirements = false;
    PFN_vkGetInstanceProcAddr get_vulkan_proc = nullptr;  ///< The program's, once it has given one.
    VkInstance chosen_instance = VK_NULL_HANDLE;
    VkPhysicalDevice chosen_device = VK_NULL_HANDLE;
    std::set<VkDevice> devices_made;  ///< By xrCreateVulkanDeviceKHR, with the extensions that the transports need.

    Paths paths;
    std::map<XrActionSet, ActionSet> action_sets;
    std::map<XrAction, Action> actions;
    std::optional<PreviewSession> session;
};

/// The program's vkGetInstanceProcAddr, or else that of the system's loader.
PFN_vkGetInstanceProcAddr vulkan_of(Runtime& runtime);

/// Throws unless the action is of that type, and was made with `subaction` if that is not null.
void require_use(const Runtime& runtime, const Action& action, XrActionType type, XrPath subaction);

/// Lets other commands run while one blocks.
class Unlocked {
public:
    explicit Unlocked(Runtime& runtime) : mutex_(runtime.mutex) { mutex_.unlock(); }
    ~Unlocked() { mutex_.lock(); }
    Unlocked(const Unlocked&) = delete;
    Unlocked& operator=(const Unlocked&) = delete;

private:
    std::mutex& mutex_;
};

/// Makes an OpenXR command of a function that takes the locked runtime first, and may throw.
template <auto Body>
struct Entry;

template <class... Arguments, XrResult (*Body)(Runtime&, Arguments...)>
struct Entry<Body> {
    static XrResult XRAPI_CALL call(Arguments... arguments) {
        return answer([&] {
            Runtime* runtime = Runtime::current;
            if (runtime == nullptr) refuse(XR_ERROR_HANDLE_INVALID, "there is no XrInstance");
            const std::scoped_lock lock(runtime->mutex);
            return Body(*runtime, arguments...);
        });
    }
};

struct XrCommand {
    std::string_view name;
    PFN_xrVoidFunction function;
    const char* extension = nullptr;
};

/// The conversion checks the signature.
#define VITRINE_XR_PLAIN(name, function) #name, reinterpret_cast < PFN_xrVoidFunction>(PFN_##name{function})
#define VITRINE_XR_ENTRY(name, body) VITRINE_XR_PLAIN(name, Entry<body>::call)

// Each file of commands lists its own.
std::span<const XrCommand> xr_instance_commands();
std::span<const XrCommand> xr_system_commands();
std::span<const XrCommand> xr_vulkan_commands();
std::span<const XrCommand> xr_session_commands();
std::span<const XrCommand> xr_space_commands();
std::span<const XrCommand> xr_action_commands();
std::span<const XrCommand> xr_input_commands();

XrResult XRAPI_CALL enumerate_xr_extensions(const char* layer, std::uint32_t capacity, std::uint32_t* count,
                                            XrExtensionProperties* properties);
XrResult XRAPI_CALL create_xr_instance(const XrInstanceCreateInfo* info, XrInstance* instance);

/// The two-call idiom for a string.
inline void list_text(std::string_view text, std::uint32_t capacity, std::uint32_t* count, char* buffer) {
    if (room_for(text.size() + 1, capacity, count, buffer) > 0) buffer[text.copy(buffer, text.size())] = '\0';
}

/// The text of a fixed array, which the program may have left unterminated.
template <std::size_t Size>
std::string_view text_of(const char (&array)[Size], const char* name) {
    const std::string_view all(array, Size);
    if (all.find('\0') == all.npos) refuse(XR_ERROR_VALIDATION_FAILURE, "%s does not end within %zu bytes", name, Size);
    return array;
}

template <class Element>
std::span<const Element> array_of(const Element* array, std::uint32_t count, const char* name) {
    if (count > 0) required(array, name);
    return {array, count};
}

}  // namespace vitrine::xr
