// Dear ImGui's backends come as sources, which each program compiles.

#include <imgui_impl_vulkan.cpp>
#if __has_include(<imgui_impl_sdl2.cpp>)
#include <imgui_impl_sdl2.cpp>
#else
#include <imgui_impl_sdl.cpp>
#endif
