// Turns, scales and converts a swapchain image into the packed rows that a display scans out. Each invocation writes
// one pixel, from the nearest pixel of the image, exactly as `draw_pixels` does on the CPU.

#version 450
#extension GL_EXT_samplerless_texture_functions : require

layout(local_size_x = 16, local_size_y = 8) in;

layout(binding = 0) uniform texture2D image;
layout(binding = 1, std430) writeonly buffer Rows { uint pixels[]; };

layout(push_constant) uniform Parameters {
    ivec4 source;  // x, y, width and height in the image.
    ivec4 target;  // The same in the buffer. It may reach outside.
    uvec4 most;    // The greatest value of red, green, blue and alpha.
    uvec4 shift;   // Where each lies in a pixel's word.
    uvec2 extent;  // How much of the buffer is written.
    uint row_length;
    uint quarter_turns;
    uint is_srgb;
};

// Reading an sRGB image decodes it, and the display wants what was stored.
vec3 encode_srgb(vec3 light) {
    return mix(1.055 * pow(light, vec3(1 / 2.4)) - 0.055, 12.92 * light, lessThanEqual(light, vec3(0.0031308)));
}

// `at` counts from the target's corner.
uint pixel_at(uvec2 at) {
    bool sideways = quarter_turns % 2 == 1;
    uvec2 turned = sideways ? source.wz : source.zw;
    if (turned != uvec2(target.zw)) at = (2 * at + 1) * turned / (2 * uvec2(target.zw));
    if (quarter_turns == 1 || quarter_turns == 2) at.x = turned.x - 1 - at.x;
    if (quarter_turns >= 2) at.y = turned.y - 1 - at.y;

    vec4 color = clamp(texelFetch(image, source.xy + ivec2(sideways ? at.yx : at), 0), 0, 1);
    if (is_srgb != 0) color.rgb = encode_srgb(color.rgb);
    uvec4 parts = uvec4(color * most + 0.5) << shift;
    return parts.r | parts.g | parts.b | parts.a;
}

void main() {
    uvec2 position = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(position, extent))) return;
    // What lies before the target wraps round to beyond it.
    uvec2 at = position - uvec2(target.xy);
    pixels[position.y * row_length + position.x] = all(lessThan(at, uvec2(target.zw))) ? pixel_at(at) : 0;
}
