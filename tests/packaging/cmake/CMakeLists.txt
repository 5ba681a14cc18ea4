cmake_minimum_required(VERSION 3.16)
project(kiosk C)

find_package(vitrine 0.1 REQUIRED)
find_package(Vulkan REQUIRED)
add_executable(kiosk kiosk.c)
target_link_libraries(kiosk PRIVATE vitrine::vitrine Vulkan::Vulkan)

add_executable(kiosk-vulkan kiosk.c)
target_link_libraries(kiosk-vulkan PRIVATE vitrine::vulkan)

find_package(vitrine 0.1 REQUIRED COMPONENTS static)
add_executable(kiosk-static kiosk.c)
target_link_libraries(kiosk-static PRIVATE vitrine::static Vulkan::Vulkan)
