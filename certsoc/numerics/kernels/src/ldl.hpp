// A left-looking supernodal LDL' without pivoting, for float64 and for long numbers.
//
// One thread computes a whole panel, and takes its updates in a fixed order. So no result depends on the threads.
#pragma once

#include <memory>
#include <numeric>
#include <type_traits>

#include "analysis.hpp"
#include "sliced.hpp"

struct BadPivot {};

// Long numbers gain from AVX2 only in their tiles, which ask for it themselves.
template <class T, class Body> void fastest_for(const Body& body) {
    if constexpr (std::is_same_v<T, double>) fastest(body);
    else body();
}

template <class T> class PanelWorker {
  public:
    PanelWorker(const Analysis& analysis, T* storage, std::atomic<bool>* done, Team& team)
        : analysis_(analysis), storage_(storage), pivots_(storage + analysis.stored), done_(done), team_(team),
          position_(analysis.size) {}

    void compute(int p) {
        const Panel& panel = analysis_.panels[p];
        const int* rows = &analysis_.rows[panel.rows];
        for (int i = 0; i < panel.height; i++) position_[rows[i]] = i;
        int* places = at_least(places_, panel.height);
        for (int64_t s = analysis_.first_source[p]; s < analysis_.first_source[p + 1]; s++) {
            auto [index, first, count] = analysis_.sources[s];
            const Panel& source = analysis_.panels[index];
            const int* theirs = &analysis_.rows[source.rows + first];
            int m = source.height - first;
            for (int i = 0; i < m; i++) places[i] = position_[theirs[i]];
            team_.wait_for(done_[index]);
            subtract({m, count, source.width, storage_ + source.values + int64_t(first) * source.width, source.width,
                      pivots_ + source.first, storage_ + panel.values, panel.width, places, places});
        }
        std::iota(places, places + panel.height, 0);
        eliminate(panel);
        done_[p].store(true, std::memory_order_release);
    }

  private:
    static constexpr int STRIP = 8;

    void subtract(const Update<T>& u) {
        if ((unchecked_ += double(u.m) * u.n * u.depth * NANOSECONDS<T>) > 1e5) unchecked_ = 0, team_.check();
        if (suits_tiles(u)) return subtract_by_tiles(u, scratch_, team_);
        T* scaled = at_least(scratch_.numbers, u.depth);
        for (int j = 0; j < u.n; j++) {
            for (int k = 0; k < u.depth; k++) scaled[k] = u.a[j * u.a_stride + k] * u.pivots[k];
            T* c = u.c + u.cols[j];
            for (int i = j; i < u.m; i++)
                subtract_dot(c[u.rows[i] * u.c_stride], u.depth, u.a + i * u.a_stride, scaled);
        }
    }

    // Strip by strip. After 2^k strips, the last 2^k update the next 2^k, as if the panel were halved recursively.
    void eliminate(const Panel& panel) {
        int64_t width = panel.width;
        T *values = storage_ + panel.values, *pivots = pivots_ + panel.first;
        for (int first = 0; first < width; first += STRIP) {
            T* corner = values + first * width + first;
            if (int depth = first & -first) {
                int n = std::min(depth, panel.width - first);
                bool is_needed = false;  // joined siblings leave zeros here
                for (int j = 0; j < n && !is_needed; j++)
                    for (int k = 1; k <= depth; k++) is_needed |= !is_zero(corner[j * width - k]);
                if (is_needed)
                    subtract({panel.height - first, n, depth, corner - depth, width, pivots + first - depth, corner,
                              width, places_.data(), places_.data()});
            }
            eliminate_strip(corner, width, panel.height - first, std::min(STRIP, panel.width - first), pivots + first);
        }
    }

    // Row by row: l[i][j] d[j] = a[i][j] - sum over k < j of (l[i][k] d[k]) l[j][k].
    void eliminate_strip(T* corner, int64_t stride, int height, int width, T* pivots) {
        T inverses[STRIP], scaled[STRIP];
        for (int i = 0; i < height; i++) {
            T* row = corner + i * stride;
            if (std::is_same_v<T, double> && i >= STRIP && width == STRIP) {
#pragma GCC unroll 8
                for (int j = 0; j < STRIP; j++) solve_entry(row, j, corner + j * stride, scaled, inverses);
                continue;
            }
            for (int j = 0; j < std::min(i, width); j++) solve_entry(row, j, corner + j * stride, scaled, inverses);
            if (i >= width) continue;
            subtract_dot(row[i], i, scaled, row);
            if (is_zero(row[i]) || !is_finite(row[i])) throw BadPivot{};
            pivots[i] = row[i], pivots[analysis_.size + i] = inverses[i] = T(1.0) / row[i];
        }
    }

    static void solve_entry(T* row, int j, const T* above, T* scaled, const T* inverses) {
        T entry = row[j];
        subtract_dot(entry, j, scaled, above);
        scaled[j] = entry, row[j] = entry * inverses[j];
    }

    const Analysis& analysis_;
    T *storage_, *pivots_;
    std::atomic<bool>* done_;
    Team& team_;
    Ints position_, places_;
    Scratch<T> scratch_;
    double unchecked_ = 0;
};

template <class T> void factor(const Analysis& analysis, const T* values, T* storage, Team& team) {
    std::memset(static_cast<void*>(storage), 0, sizeof(T) * analysis.stored);
    for (size_t k = 0; k < analysis.places.size(); k++) storage[analysis.places[k]] = values[k];
    std::unique_ptr<std::atomic<bool>[]> done(new std::atomic<bool>[analysis.panels.size()]());
    team.share((analysis.products + 30.0 * double(analysis.stored)) * NANOSECONDS<T>, [&] {
        PanelWorker<T> worker(analysis, storage, done.get(), team);
        for (size_t task; (task = team.next()) < analysis.tasks.size();)
            fastest_for<T>([&] {
                for (int p = analysis.tasks[task].first; p < analysis.tasks[task].second; p++) worker.compute(p);
            });
    });
}

// Calls body(width), with a constant for the narrow panels that most of a very sparse factor is made of.
template <class T, class Body> void for_width(int width, const Body& body) {
    if constexpr (std::is_same_v<T, double>) switch (width) {
            case 1: return body(std::integral_constant<int, 1>());
            case 2: return body(std::integral_constant<int, 2>());
            case 3: return body(std::integral_constant<int, 3>());
            case 4: return body(std::integral_constant<int, 4>());
        }
    body(width);
}

template <class T> void solve(const Analysis& analysis, const T* storage, const T* rhs, T* solution, Team& team) {
    std::unique_ptr<T[]> permuted(new T[analysis.size]);
    T* x = permuted.get();
    const T* inverses = storage + analysis.stored + analysis.size;
    fastest_for<T>([&] {
        for (int j = 0; j < analysis.size; j++) x[j] = rhs[analysis.order[j]];
        for (const Panel& panel : analysis.panels)
            for_width<T>(panel.width, [&](auto width) {
                if (width == WIDEST_PANEL) team.check();
                const T* l = storage + panel.values;
                const int* rows = &analysis.rows[panel.rows];
                T* own = x + panel.first;
                for (int i = 1; i < width; i++) subtract_dot(own[i], i, l + i * width, own);
                for (int64_t i = width; i < panel.height; i++) subtract_dot(x[rows[i]], width, l + i * width, own);
            });
        for (int j = 0; j < analysis.size; j++) x[j] = x[j] * inverses[j];
        for (auto panel = analysis.panels.rbegin(); panel != analysis.panels.rend(); ++panel)
            for_width<T>(panel->width, [&](auto width) {
                if (width == WIDEST_PANEL) team.check();
                const T* l = storage + panel->values;
                const int* rows = &analysis.rows[panel->rows];
                T* own = x + panel->first;
                subtract_transposed(own, panel->height - width, width, l + width * width, x, rows + width);
                for (int i = width - 1; i > 0; i--) subtract_transposed(own, 1, i, l + i * width, x, rows + i);
            });
        for (int j = 0; j < analysis.size; j++) solution[analysis.order[j]] = x[j];
    });
}
