// Clears its window to orange with SDL3's GPU API, which makes every Vulkan call itself.

#include <SDL3/SDL.h>

#include <cstdio>
#include <cstdlib>

namespace {

void must(bool succeeded) {
    if (succeeded) return;
    std::fprintf(stderr, "%s\n", SDL_GetError());
    std::exit(1);
}

}  // namespace

int main() {
    const char* library = std::getenv("CLIENT_LOADS");
    if (library != nullptr) SDL_SetHint(SDL_HINT_VULKAN_LIBRARY, library);
    must(SDL_Init(SDL_INIT_VIDEO));
    SDL_GPUDevice* device = SDL_CreateGPUDevice(SDL_GPU_SHADERFORMAT_SPIRV, false, "vulkan");
    must(device != nullptr);
    SDL_Window* window = SDL_CreateWindow("SDL3 GPU", 160, 120, SDL_WINDOW_BORDERLESS);
    must(window != nullptr && SDL_ClaimWindowForGPUDevice(device, window));

    for (; !SDL_HasEvent(SDL_EVENT_QUIT); SDL_PumpEvents()) {
        SDL_GPUCommandBuffer* commands = SDL_AcquireGPUCommandBuffer(device);
        SDL_GPUColorTargetInfo target{.clear_color = {1, 0.4F, 0, 1}, .load_op = SDL_GPU_LOADOP_CLEAR};
        must(SDL_WaitAndAcquireGPUSwapchainTexture(commands, window, &target.texture, nullptr, nullptr));
        if (target.texture != nullptr) SDL_EndGPURenderPass(SDL_BeginGPURenderPass(commands, &target, 1, nullptr));
        must(SDL_SubmitGPUCommandBuffer(commands));
    }
    SDL_ReleaseWindowFromGPUDevice(device, window);
    SDL_DestroyGPUDevice(device);
    SDL_Quit();
}
