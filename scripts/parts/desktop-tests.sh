# shellcheck shell=bash
# The part of scripts/test that runs the contract on real desktops, in the Debian 13 root.

prepare_desktop() {
    prepare_debian13 "${BUILD_PACKAGES[@]}" "${TEST_PACKAGES[@]}" mutter kwin-wayland dbus-daemon
}

# contract_on_desktop SETUP FILTER
contract_on_desktop() {
    start "contract on $1" in_debian13 VK_DRIVER_FILES=/usr/share/vulkan/icd.d/lvp_icd.json TEST_SETUPS="$1" \
        timeout 600 build-debian13/tests/contract-tests --gtest_filter="$2"
}

test_desktop() {
    for server in mutter kwin xwayland-mutter xwayland-kwin; do
        contract_on_desktop "$server/shared" 'Pixels.Travel*'
    done
    finish
}
