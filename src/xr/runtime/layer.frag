#version 450
#extension GL_GOOGLE_include_directive : require
#include "layer_constants.glsl"

layout(location = 0) in vec2 texel;
layout(location = 0) out vec4 colour;

#ifdef MULTISAMPLED
layout(binding = 0) uniform sampler2DMS image;

vec4 resolved(vec2 at) {
    vec4 sum = vec4(0);
    for (int index = 0; index < int(layer.samples); ++index) sum += texelFetch(image, ivec2(at), index);
    return sum / layer.samples;
}

// No sampler filters a multisampled image.
vec4 filtered(vec2 at) {
    vec2 low = floor(at - 0.5);
    vec2 high = ceil(at - 0.5);
    vec2 weight = at - 0.5 - low;
    return mix(mix(resolved(low), resolved(vec2(high.x, low.y)), weight.x),
               mix(resolved(vec2(low.x, high.y)), resolved(high), weight.x), weight.y);
}
#else
layout(binding = 0) uniform sampler2D image;

vec4 filtered(vec2 at) {
    return textureLod(image, at / textureSize(image, 0), 0);
}
#endif

void main() {
    // Half a texel inside imageRect, the filter reads nothing from outside it.
    colour = filtered(clamp(texel, layer.rect_offset + 0.5, layer.rect_offset + layer.rect_extent - 0.5));
    if (layer.uses_alpha == 0) colour.a = 1;
    if (layer.unpremultiplied != 0) colour.rgb *= colour.a;
    colour = clamp(colour, 0, 1);
}
