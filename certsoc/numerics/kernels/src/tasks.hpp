// Sharing work among threads, and stopping it when the caller asks. No thread outlives a call, so fork stays safe.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

struct Stopped {};  // thrown in every thread once the work is to end

class Team {
  public:
    // `may_go_on` is asked on the calling thread only, about every 50 ms.
    Team(int threads, std::function<bool()> may_go_on) : threads_(threads), may_go_on_(std::move(may_go_on)) {}

    void check() {
        if (std::this_thread::get_id() == caller_ && Clock::now() > next_question_) {
            if (!may_go_on_()) stopped_ = true;
            next_question_ = Clock::now() + INTERVAL;
        }
        if (stopped_) throw Stopped{};
    }

    void wait_for(const std::atomic<bool>& done) {
        for (int tries = 0; !done.load(std::memory_order_acquire); tries++) {
            check();
            if (tries < 200) std::this_thread::yield();
            else std::this_thread::sleep_for(std::chrono::microseconds(50));
        }
    }

    // Each thread runs `body`, which takes its tasks from `next`. A thread is worth starting for half a millisecond.
    void share(double nanoseconds, const std::function<void()>& body) {
        std::exception_ptr failure;
        std::mutex lock;
        auto guarded = [&] {
            try {
                body();
            } catch (...) {
                std::lock_guard<std::mutex> held(lock);
                if (!failure) failure = std::current_exception();
                stopped_ = true;
            }
        };
        std::vector<std::thread> others;
        others.reserve(threads_);
        next_ = 0;
        try {
            for (int count = 2; count <= threads_ && count * 5e5 < nanoseconds; count++) others.emplace_back(guarded);
        } catch (const std::system_error&) {  // the threads that did start do all of it
        }
        guarded();
        for (auto& thread : others) thread.join();
        if (failure) std::rethrow_exception(failure);
    }

    long next() {
        check();
        return next_++;
    }

  private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds INTERVAL{50};
    int threads_;
    std::function<bool()> may_go_on_;
    std::thread::id caller_ = std::this_thread::get_id();
    Clock::time_point next_question_ = Clock::now() + INTERVAL;
    std::atomic<bool> stopped_{false};
    std::atomic<long> next_{0};
};
