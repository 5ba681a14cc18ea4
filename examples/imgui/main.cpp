// Dear ImGui on SDL2, linked with libvitrine-vulkan in place of libvulkan. It draws only in answer to input, and then
// only what has changed. Left alone, none of its threads wakes.

#define SDL_MAIN_HANDLED
#include <SDL.h>
#include <SDL_vulkan.h>
#include <poll.h>

#include <algorithm>
#include <cstdio>
#include <stdexcept>

#include "backends.hpp"
#include "renderer.hpp"

namespace {

/// Your interface goes here.
struct Interface {
    void build() {
        ImGui::SetNextWindowPos({20, 20}, ImGuiCond_FirstUseEver);
        ImGui::SetNextWindowSize({280, 190}, ImGuiCond_FirstUseEver);
        ImGui::Begin("Vitrine");
        ImGui::Text("Clicks on the swatch: %d", clicks);
        const std::array<ImVec4, 3> colours{{{1, 0, 0, 1}, {0, 1, 0, 1}, {0, 0, 1, 1}}};
        const int turn = clicks % 3;
        const ImVec2 size(static_cast<float>(240 - 80 * turn), 40);
        const ImGuiColorEditFlags plain = ImGuiColorEditFlags_NoTooltip | ImGuiColorEditFlags_NoBorder;
        if (ImGui::ColorButton("Swatch", colours[turn], plain, size)) ++clicks;
        ImGui::SliderFloat("Slider", &level, 0, 1);
        ImGui::InputText("Text", text.data(), text.size());
        ImGui::End();
    }

    int clicks = 0;
    float level = 0.5F;
    std::array<char, 64> text{};
};

void run(SDL_Window* window) {
    Renderer renderer(window);
    Interface interface;
    Damage damage;
    damage.invalidate();

    // Dear ImGui needs a few frames to settle after a change, and may take queued input one event a frame.
    // A frame that changes nothing is neither drawn nor presented.
    constexpr int frames_to_settle = 3;
    int frames_left = frames_to_settle;
    for (;;) {
        if (frames_left == 0) SDL_WaitEvent(nullptr);
        // Waiting for an image comes before reading input, so that the frame shows the latest.
        pollfd image_free{renderer.fd(), POLLIN};
        poll(&image_free, 1, -1);

        for (SDL_Event event; SDL_PollEvent(&event) != 0;) {
            if (event.type == SDL_QUIT) return;
            if (event.type == SDL_WINDOWEVENT && event.window.event == SDL_WINDOWEVENT_EXPOSED) damage.invalidate();
            ImGui_ImplSDL2_ProcessEvent(&event);
            frames_left = std::max(frames_left + (event.type != SDL_MOUSEMOTION ? 1 : 0), frames_to_settle);
        }
        if (renderer.follow_window()) damage.invalidate();

        ImGui_ImplVulkan_NewFrame();
        ImGui_ImplSDL2_NewFrame();
        const ImVec2 size(static_cast<float>(renderer.extent().width), static_cast<float>(renderer.extent().height));
        ImGui::GetIO().DisplaySize = size;
        ImGui::NewFrame();
        interface.build();
        ImGui::Render();

        damage.add_frame(*ImGui::GetDrawData());
        frames_left = std::max(frames_left - 1, 0);
        if (damage.pending().clipped({0, 0, size.x, size.y}).empty()) continue;
        renderer.draw(*ImGui::GetDrawData(), damage);
        frames_left = std::max(frames_left, frames_to_settle);
    }
}

}  // namespace

int main() {
    SDL_Window* window = nullptr;
    // This call is the one line that SDL needs, so that it makes its surfaces through Vitrine.
    if (SDL_Init(SDL_INIT_VIDEO) == 0 && SDL_Vulkan_LoadLibrary("libvitrine-vulkan.so.1") == 0)
        window = SDL_CreateWindow("Dear ImGui", 0, 0, 480, 320, SDL_WINDOW_VULKAN | SDL_WINDOW_RESIZABLE);
    if (window == nullptr) {
        std::fprintf(stderr, "imgui: %s\n", SDL_GetError());
        return 1;
    }

    ImGui::CreateContext();
    ImGui::GetIO().IniFilename = nullptr;
    ImGui::GetIO().ConfigInputTextCursorBlink = false;  // Blinking would need a timer.
    ImGui_ImplSDL2_InitForVulkan(window);
    try {
        run(window);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "imgui: %s\n", error.what());
        return 1;
    }
    ImGui_ImplSDL2_Shutdown();
    ImGui::DestroyContext();
    SDL_DestroyWindow(window);
    SDL_Quit();
}
