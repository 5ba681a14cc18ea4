#pragma once

// Dear ImGui's own backends for SDL2 and Vulkan. Version 1.89.3 renamed the first.

#include <imgui.h>
#include <imgui_impl_vulkan.h>
#if __has_include(<imgui_impl_sdl2.h>)
#include <imgui_impl_sdl2.h>
#else
#include <imgui_impl_sdl.h>
#endif
