// What a factorisation needs to know of a symmetric pattern, whatever its numbers.
#pragma once

#include <cstdint>
#include <vector>

#include "tasks.hpp"

using Ints = std::vector<int>;

// The neighbours of v are list[start[v]] up to list[start[v + 1]].
struct Graph {
    std::vector<int64_t> start;
    Ints list;
    int size() const { return int(start.size()) - 1; }
};

// An order of elimination that makes little fill. It goes by the least degree, or by the least estimated fill.
Ints elimination_order(const Graph& graph, bool by_fill, Team& team);

constexpr int WIDEST_PANEL = 64;

// Consecutive columns of L that are stored as one dense matrix, row by row. Its first `width` rows are these columns.
struct Panel {
    int first, width, height;
    int64_t rows, values;  // where its row numbers and its entries start
};

// The rows `first` up to `first + count` of an earlier panel are columns of this one.
struct Source {
    int panel, first, count;
};

struct Analysis {
    Analysis(int size, int64_t entries, const int64_t* row, const int64_t* col, Team& team);

    int64_t length() const { return stored + 2 * int64_t(size); }

    int size;
    Ints order;  // the original index of each column
    std::vector<Panel> panels;
    Ints rows;
    std::vector<int64_t> places;  // of each given entry, in the storage
    int64_t stored = 0;           // entries of the panels; the pivots follow them, and then their inverses
    double products = 0;          // in a factorisation that stores no zeros
    std::vector<int64_t> first_source;
    std::vector<Source> sources;
    std::vector<std::pair<int, int>> tasks;  // ranges of panels, each after all that it depends on
};
