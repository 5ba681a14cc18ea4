// Runs a program on a private server, or in the guest on its screen, and saves what it shows.
//
// usage: screenshot SERVER FILE.png COMMAND...

#include <iostream>
#include <set>
#include <thread>

#include "harness/server.hpp"

int main(int count, char** words) {
    using namespace vitrine;
    try {
        if (count < 4) throw std::runtime_error("usage: screenshot SERVER FILE.png COMMAND...");
        const std::unique_ptr<test::Server> server = test::start_server(words[1]);
        test::Process program({words + 3, words + count}, {server->environment()});
        test::Picture picture;
        // A console or an empty desktop has few colours.
        const bool drawn = test::eventually([&] {
            picture = server->screenshot();
            return std::set(picture.pixels.begin(), picture.pixels.end()).size() > 100 || !program.running();
        });
        std::cout << program.output();
        if (!drawn || !program.running()) throw std::runtime_error("the program drew nothing");
        std::this_thread::sleep_for(300ms);
        test::write_png(words[2], server->screenshot());
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
