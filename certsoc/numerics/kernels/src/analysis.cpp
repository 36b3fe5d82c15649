// From a pattern to the panels of L: order, elimination tree, supernodes, and who updates whom.
#include "analysis.hpp"

#include <algorithm>
#include <numeric>

namespace {

constexpr double WORTH_A_SECOND_ORDER = 300;  // products for each entry of the matrix
constexpr int TASKS = 64;                     // a subtree with less than one such share of the work is not divided

// Groups the values that `each` yields, as (key, value), by their keys. It is run twice.
template <class Each> Graph grouped(int keys, Each each) {
    Graph graph{std::vector<int64_t>(keys + 2), {}};
    each([&](int key, int) { graph.start[key + 2]++; });
    std::partial_sum(graph.start.begin(), graph.start.end(), graph.start.begin());
    graph.list.resize(graph.start.back());
    each([&](int key, int value) { graph.list[graph.start[key + 1]++] = value; });
    graph.start.pop_back();
    return graph;
}

struct Span {
    int *first, *last;
    int* begin() const { return first; }
    int* end() const { return last; }
    int size() const { return int(last - first); }
};

Span at(Graph& graph, int v) { return {graph.list.data() + graph.start[v], graph.list.data() + graph.start[v + 1]}; }

// The elimination tree, with columns numbered by their place in the order. A root has the parent `size`.
struct Tree {
    Ints order, rank, parent, below;  // `below` counts a column's entries under the diagonal
    double products = 0;

    Tree(Graph& graph, bool by_fill, Team& team) : order(elimination_order(graph, by_fill, team)) {
        int size = graph.size();
        rank.resize(size), parent.assign(size, size), below.resize(size);
        for (int j = 0; j < size; j++) rank[order[j]] = j;
        // Row i of L is the union of the paths from the entries of row i up to i.
        Ints visited(size, -1);
        for (int i = 0; i < size; i++) {
            if (i % 64 == 0) team.check();
            for (int v : at(graph, order[i]))
                for (int j = rank[v]; j < i && visited[j] != i; j = parent[j]) {
                    visited[j] = i, below[j]++;
                    if (parent[j] == size) parent[j] = i;
                }
        }
        for (double count : below) products += count * (count + 1) / 2;
    }
};

// The time that a supernode takes in one factorisation and the solves that follow it, in units of a dense product.
double cost(double width, double below) {
    double products = width * (below * (below + width) + width * width / 3) / 2, entries = width * (below + width / 2);
    return products + 50 * entries + 20 * below + 150;
}

double scattering(double below) { return 6 * below * below; }

// A supernode is named by its last column. Storing a few zeros lets more columns share one list of rows.
class Supernodes {
  public:
    Supernodes(Graph& graph, Tree& tree, Team& team) : size_(graph.size()), tree_(tree), owner_(size_ + 1) {
        std::iota(owner_.begin(), owner_.end(), 0);
        width_.assign(size_, 1);
        join_children();
        regroup();
        find_rows(graph, team);
        join_siblings();
        regroup();
    }

    // Children before parents, and each subtree in one piece.
    Ints postorder() {
        Ints order, stack{size_};
        while (!stack.empty()) {
            int node = stack.back();
            stack.pop_back();
            if (node < size_) order.push_back(node);
            for (int child : at(children_, node)) stack.push_back(child);
        }
        std::reverse(order.begin(), order.end());
        return order;
    }

    Span columns(int node) { return at(columns_, node); }
    Span rows(int node) { return {pool_.data() + rows_[node], pool_.data() + rows_[node] + tree_.below[node]}; }
    int parent(int node) const { return owner_[tree_.parent[node]]; }

  private:
    void regroup() {
        for (int j = size_ - 1; j >= 0; j--) owner_[j] = owner_[owner_[j]];
        columns_ = grouped(size_, [&](auto yield) {
            for (int j = 0; j < size_; j++) yield(owner_[j], j);
        });
        children_ = grouped(size_ + 1, [&](auto yield) {
            for (int j = 0; j < size_; j++)
                if (owner_[j] == j) yield(parent(j), j);
        });
    }

    void join_children() {
        regroup();
        const Ints& below = tree_.below;
        for (int j = 0; j < size_; j++) {
            Span children = at(children_, j);
            std::sort(children.begin(), children.end(), [&](int u, int v) {
                return std::make_tuple(below[u], width_[u], u) > std::make_tuple(below[v], width_[v], v);
            });
            for (int child : children) {
                // The later children can save their scattering more cheaply, by joining each other.
                double saved = cost(width_[child], below[child]) + (width_[j] == 1) * scattering(below[child]);
                if (cost(width_[j] + width_[child], below[j]) - cost(width_[j], below[j]) <= saved)
                    owner_[child] = j, width_[j] += width_[child];
            }
        }
    }

    void find_rows(Graph& graph, Team& team) {
        rows_.resize(size_);
        int64_t total = 0;
        for (int j = 0; j < size_; j++)
            if (owner_[j] == j) rows_[j] = total, total += tree_.below[j];
        pool_.resize(total);
        Ints seen(size_, -1);
        for (int node = 0; node < size_; node++) {
            if (node % 64 == 0) team.check();
            if (owner_[node] != node) continue;
            int* next = rows(node).begin();
            auto add = [&](int i) {
                if (i > node && seen[i] != node) seen[i] = node, *next++ = i;
            };
            for (int j : columns(node))
                for (int v : at(graph, tree_.order[j])) add(tree_.rank[v]);
            for (int child : at(children_, node))
                for (int i : rows(child)) add(i);
        }
    }

    // The columns of a dense matrix are such siblings. All their rows are in their parent, so joining them adds no
    // fill.
    void join_siblings() {
        Ints &below = tree_.below, seen(size_, -1), group, joined;
        for (int node = 0; node < size_; node++) {
            Span children = at(children_, node);
            std::stable_sort(children.begin(), children.end(), [&](int u, int v) { return below[u] > below[v]; });
            for (int* next = children.begin(); next < children.end() && below[*next] >= 8;) {
                int leader = *next, width = 0;
                group.clear(), joined.clear();
                for (; next < children.end(); next++) {
                    double before = double(joined.size()), after = before, own = below[*next];
                    for (int i : rows(*next)) after += seen[i] != leader;
                    double apart =
                        cost(width, before) + scattering(before) + cost(width_[*next], own) + scattering(own);
                    int wider = width + width_[*next];
                    if (width && (wider > WIDEST_PANEL || cost(wider, after) + scattering(after) > apart)) break;
                    for (int i : rows(*next))
                        if (seen[i] != leader) seen[i] = leader, joined.push_back(i);
                    group.push_back(*next), width = wider;
                }
                if (group.size() == 1) continue;
                int last = *std::max_element(group.begin(), group.end());
                for (int member : group) owner_[member] = last;
                rows_[last] = int64_t(pool_.size()), below[last] = int(joined.size());
                pool_.insert(pool_.end(), joined.begin(), joined.end());
            }
        }
    }

    int size_;
    Tree& tree_;
    Ints owner_, width_, pool_;
    std::vector<int64_t> rows_;
    Graph columns_, children_;
};

// Cuts each supernode into panels, which share its list of rows. Returns each panel's parent, or the count for a root.
Ints lay_out(Analysis& analysis, Supernodes& nodes, const Tree& tree) {
    Ints sequence = nodes.postorder(), rank(analysis.size), first_panel(analysis.size + 1), parents;
    for (int node : sequence)
        for (int j : nodes.columns(node)) rank[j] = int(analysis.order.size()), analysis.order.push_back(tree.order[j]);
    Ints& rows = analysis.rows;
    for (int node : sequence) {
        int64_t start = int64_t(rows.size());
        int width = nodes.columns(node).size(), height = width + nodes.rows(node).size();
        for (int j : nodes.columns(node)) rows.push_back(rank[j]);
        for (int i : nodes.rows(node)) rows.push_back(rank[i]);
        std::sort(rows.begin() + start + width, rows.end());
        first_panel[node] = int(analysis.panels.size());
        for (int done = 0; done < width; done += WIDEST_PANEL) {
            Panel panel{rows[start + done], std::min(WIDEST_PANEL, width - done), height - done, start + done,
                        analysis.stored};
            analysis.stored += int64_t(panel.width) * panel.height;
            analysis.panels.push_back(panel);
        }
    }
    first_panel.back() = int(analysis.panels.size());
    for (int node : sequence) {
        for (int left = nodes.columns(node).size(); left > WIDEST_PANEL; left -= WIDEST_PANEL)
            parents.push_back(int(parents.size()) + 1);
        parents.push_back(first_panel[nodes.parent(node)]);
    }
    return parents;
}

void find_sources(Analysis& analysis, const Ints& panel_of) {
    auto each = [&](auto yield) {
        for (int source = 0; source < int(analysis.panels.size()); source++) {
            const Panel& panel = analysis.panels[source];
            const int* rows = &analysis.rows[panel.rows];
            for (int first = panel.width, end = first; first < panel.height; first = end) {
                while (end < panel.height && panel_of[rows[end]] == panel_of[rows[first]]) end++;
                yield(panel_of[rows[first]], Source{source, first, end - first});
            }
        }
    };
    auto& starts = analysis.first_source;
    starts.resize(analysis.panels.size() + 2);
    each([&](int target, Source) { starts[target + 2]++; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    analysis.sources.resize(starts.back());
    each([&](int target, Source source) { analysis.sources[starts[target + 1]++] = source; });
}

// First the small subtrees, which wait for nothing. Then the panels above them, lowest first, so that neighbours in
// the list are on different branches where there are any.
void plan_tasks(Analysis& analysis, const Ints& parents) {
    int count = int(parents.size());
    std::vector<double> work(count + 1);
    for (int p = 0; p < count; p++) {
        work[p] += cost(analysis.panels[p].width, analysis.panels[p].height - analysis.panels[p].width);
        work[parents[p]] += work[p];
    }
    double share = work[count] / TASKS, gathered = 0;
    Ints top, level(count + 1);
    for (int p = 0, first = 0; p < count; p++) {
        if (work[p] > share) {
            top.push_back(p), level[parents[p]] = std::max(level[parents[p]], level[p] + 1);
            if (first < p) analysis.tasks.emplace_back(first, p);
            first = p + 1, gathered = 0;
        } else if (work[parents[p]] > share && ((gathered += work[p]) > share || p + 1 == count)) {
            analysis.tasks.emplace_back(first, p + 1);
            first = p + 1, gathered = 0;
        }
    }
    std::stable_sort(top.begin(), top.end(), [&](int p, int q) { return level[p] < level[q]; });
    for (int p : top) analysis.tasks.emplace_back(p, p + 1);
}

}  // namespace

Analysis::Analysis(int size, int64_t entries, const int64_t* row, const int64_t* col, Team& team) : size(size) {
    Ints parents;
    {
        Graph graph = grouped(size, [&](auto yield) {
            for (int64_t k = 0; k < entries; k++)
                if (row[k] != col[k]) yield(int(row[k]), int(col[k])), yield(int(col[k]), int(row[k]));
        });
        Tree tree(graph, false, team);
        if (tree.products > WORTH_A_SECOND_ORDER * double(entries))
            if (Tree other(graph, true, team); other.products < tree.products) tree = std::move(other);
        products = tree.products;
        Supernodes nodes(graph, tree, team);
        parents = lay_out(*this, nodes, tree);
    }
    Ints rank(size), panel_of(size);
    for (int j = 0; j < size; j++) rank[order[j]] = j;
    for (int p = 0; p < int(panels.size()); p++) std::fill_n(&panel_of[panels[p].first], panels[p].width, p);
    places.resize(entries);
    for (int64_t k = 0; k < entries; k++) {
        if (k % 4096 == 0) team.check();
        int j = std::min(rank[row[k]], rank[col[k]]), i = std::max(rank[row[k]], rank[col[k]]);
        const Panel& panel = panels[panel_of[j]];
        const int* own = &rows[panel.rows];
        places[k] = panel.values + (std::lower_bound(own, own + panel.height, i) - own) * panel.width + j - panel.first;
    }
    find_sources(*this, panel_of);
    plan_tasks(*this, parents);
}
