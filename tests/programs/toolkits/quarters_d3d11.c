/* A Windows program that draws four coloured quarters with Direct3D 11 until its window is closed. */

#define COBJMACROS
#include <d3d11_1.h>
#include <stdio.h>
#include <stdlib.h>

static void must(HRESULT result, const char* what) {
    if (SUCCEEDED(result)) return;
    fprintf(stderr, "%s failed with %lx\n", what, (unsigned long)result);
    exit(1);
}

static LRESULT CALLBACK on_message(HWND window, UINT message, WPARAM first, LPARAM second) {
    if (message != WM_CLOSE) return DefWindowProcA(window, message, first, second);
    PostQuitMessage(0);
    return 0;
}

static void draw(IDXGISwapChain* swapchain, ID3D11Device* device, ID3D11DeviceContext1* context, RECT size) {
    static const float colours[4][4] = {{1, 0, 0, 1}, {0, 1, 0, 1}, {0, 0, 1, 1}, {1, 1, 1, 1}};
    ID3D11Resource* image = NULL;
    ID3D11RenderTargetView* view = NULL;
    must(IDXGISwapChain_GetBuffer(swapchain, 0, &IID_ID3D11Resource, (void**)&image), "GetBuffer");
    must(ID3D11Device_CreateRenderTargetView(device, image, NULL, &view), "CreateRenderTargetView");
    for (int at = 0; at < 4; ++at) {
        const RECT quarter = {at % 2 * size.right / 2, at / 2 * size.bottom / 2, (at % 2 + 1) * size.right / 2,
                              (at / 2 + 1) * size.bottom / 2};
        ID3D11DeviceContext1_ClearView(context, (ID3D11View*)view, colours[at], &quarter, 1);
    }
    ID3D11RenderTargetView_Release(view);
    ID3D11Resource_Release(image);
    must(IDXGISwapChain_Present(swapchain, 1, 0), "Present");
}

int main(void) {
    const WNDCLASSA kind = {.lpfnWndProc = on_message, .lpszClassName = "quarters"};
    RegisterClassA(&kind);
    HWND window = CreateWindowA("quarters", "Direct3D 11", WS_OVERLAPPEDWINDOW | WS_VISIBLE, 60, 60, 320, 240, NULL,
                                NULL, NULL, NULL);
    const DXGI_SWAP_CHAIN_DESC wanted = {.BufferDesc.Format = DXGI_FORMAT_B8G8R8A8_UNORM,
                                         .SampleDesc.Count = 1,
                                         .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT,
                                         .BufferCount = 2,
                                         .OutputWindow = window,
                                         .Windowed = TRUE,
                                         .SwapEffect = DXGI_SWAP_EFFECT_FLIP_DISCARD};
    IDXGISwapChain* swapchain = NULL;
    ID3D11Device* device = NULL;
    ID3D11DeviceContext* plain = NULL;
    ID3D11DeviceContext1* context = NULL;
    must(D3D11CreateDeviceAndSwapChain(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, NULL, 0, D3D11_SDK_VERSION, &wanted,
                                       &swapchain, &device, NULL, &plain),
         "D3D11CreateDeviceAndSwapChain");
    must(ID3D11DeviceContext_QueryInterface(plain, &IID_ID3D11DeviceContext1, (void**)&context), "QueryInterface");

    RECT size = {0};
    for (MSG message = {0}; message.message != WM_QUIT;) {
        if (PeekMessageA(&message, NULL, 0, 0, PM_REMOVE)) {
            DispatchMessageA(&message);
            continue;
        }
        RECT now;
        GetClientRect(window, &now);
        if (!IsRectEmpty(&now) && !EqualRect(&now, &size)) {
            size = now;
            must(
                IDXGISwapChain_ResizeBuffers(swapchain, 0, (UINT)size.right, (UINT)size.bottom, DXGI_FORMAT_UNKNOWN, 0),
                "ResizeBuffers");
        }
        draw(swapchain, device, context, size);
    }
    IDXGISwapChain_Release(swapchain);
    ID3D11DeviceContext1_Release(context);
    ID3D11DeviceContext_Release(plain);
    ID3D11Device_Release(device);
    DestroyWindow(window);
    return 0;
}
