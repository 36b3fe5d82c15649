// Approximate minimum degree (Amestoy, Davis and Duff), with the mean local fill of Rothberg and Eisenstat as an
// option.
//
// An eliminated vertex becomes an element, which stands for the clique of its neighbours. A variable lists its elements
// and then the variables that no element joins it to. Variables with equal lists are merged, and carry a weight.
#include <algorithm>
#include <cmath>

#include "analysis.hpp"

namespace {

// Variables by score. Among equals, the latest comes out first.
class Buckets {
  public:
    explicit Buckets(int size) : head_(size + 1, -1), links_(size) {}

    void insert(int v, int score) {
        links_[v] = {-1, head_[score], score};
        if (head_[score] >= 0) links_[head_[score]].before = v;
        head_[score] = v;
        least_ = std::min(least_, score);
    }

    void remove(int v) {
        auto [before, after, score] = links_[v];
        (before >= 0 ? links_[before].after : head_[score]) = after;
        if (after >= 0) links_[after].before = before;
    }

    int take() {
        while (head_[least_] < 0) least_++;
        int v = head_[least_];
        remove(v);
        return v;
    }

  private:
    struct Link {
        int before, after, score;
    };
    Ints head_;
    std::vector<Link> links_;
    int least_ = 0;
};

class Elimination {
  public:
    Elimination(const Graph& graph, bool by_fill)
        : by_fill_(by_fill), pool_(graph.list), nodes_(graph.size()), buckets_(graph.size()), seen_(graph.size()) {
        // A vertex with very many neighbours would be rescanned at each of them, and comes last anyway.
        int size = graph.size(), crowded = std::max(16, int(10 * std::sqrt(size)));
        for (int v = 0; v < size; v++) {
            Node& node = nodes_[v];
            node.start = graph.start[v], node.length = int(graph.start[v + 1] - graph.start[v]), node.last_member = v;
            if (node.length > crowded) postponed_.push_back(v), node.weight = 0;
        }
        std::stable_sort(postponed_.begin(), postponed_.end(),
                         [&](int u, int v) { return nodes_[u].length < nodes_[v].length; });
        for (int v = 0; v < size; v++) {
            Node& node = nodes_[v];
            if (!node.weight) continue;
            for (int k = 0; k < node.length; k++) node.degree += nodes_[pool_[node.start + k]].weight;
            buckets_.insert(v, node.degree);
            left_++;
        }
    }

    Ints run(Team& team) {
        for (int step = 1; left_ > 0; step++) {
            if (step % 64 == 0) team.check();
            int pivot = buckets_.take();
            emit(pivot);
            gather_clique(pivot, step);
            measure_elements(step);
            prune_lists(pivot, step);
            merge_twins();
            rescore(pivot);
        }
        order_.insert(order_.end(), postponed_.begin(), postponed_.end());
        return order_;
    }

  private:
    struct Node {
        int64_t start = 0;
        int length = 0, elements = 0;
        int weight = 1;  // of a variable; 0 once it is merged or eliminated
        int degree =
            0;         // of a variable, a bound on its neighbours' weight; of an element, its weight, or 0 if absorbed
        int step = 0;  // at which a variable was last in the clique, or an element's `outside` was set
        int outside = 0;  // of an element, its weight outside the clique
        int next_member = -1, last_member = -1;
    };

    void emit(int v) {
        left_ -= nodes_[v].weight;
        nodes_[v].weight = 0;
        for (; v >= 0; v = nodes_[v].next_member) order_.push_back(v);
    }

    void gather_clique(int pivot, int step) {
        clique_.clear();
        auto add = [&](int64_t start, int64_t end) {
            for (int64_t k = start; k < end; k++) {
                Node& node = nodes_[pool_[k]];
                if (!node.weight || node.step == step) continue;
                node.step = step;
                clique_.push_back(pool_[k]);
                buckets_.remove(pool_[k]);
            }
        };
        const Node& node = nodes_[pivot];
        for (int k = 0; k < node.elements; k++) {
            Node& element = nodes_[pool_[node.start + k]];
            if (element.degree) add(element.start, element.start + element.length);
            element.degree = 0;
        }
        add(node.start + node.elements, node.start + node.length);
    }

    void measure_elements(int step) {
        for (int v : clique_) {
            const Node& node = nodes_[v];
            for (int k = 0; k < node.elements; k++) {
                Node& element = nodes_[pool_[node.start + k]];
                if (element.step != step) element.step = step, element.outside = element.degree;
                element.outside -= node.weight;
            }
        }
    }

    // Each list loses the pivot or one of its elements, so there is room for the new element.
    void prune_lists(int pivot, int step) {
        hashed_.clear();
        for (int v : clique_) {
            Node& node = nodes_[v];
            int *list = &pool_[node.start], kept = 0;
            int64_t outside = 0;
            unsigned hash = 0;
            for (int k = 0; k < node.elements; k++) {
                Node& element = nodes_[list[k]];
                if (element.outside <= 0) element.degree = 0;  // the clique covers it
                if (element.degree) outside += element.outside, hash += list[k], list[kept++] = list[k];
            }
            int elements = kept;
            for (int k = node.elements; k < node.length; k++) {
                const Node& other = nodes_[list[k]];
                if (other.weight && other.step != step)
                    outside += other.weight, hash += list[k], list[kept++] = list[k];
            }
            if (!kept) {  // it has no neighbour outside the clique, so eliminating it now makes no fill
                emit(v);
                continue;
            }
            list[kept] = list[elements], list[elements] = list[0], list[0] = pivot;
            node.length = kept + 1, node.elements = elements + 1;
            node.degree = int(std::min<int64_t>(node.degree, outside));
            hashed_.push_back(uint64_t(hash) << 32 | unsigned(v));
        }
    }

    void merge_twins() {
        std::sort(hashed_.begin(), hashed_.end());
        for (size_t i = 0; i + 1 < hashed_.size(); i++) {
            Node& node = nodes_[uint32_t(hashed_[i])];
            if (!node.weight || hashed_[i + 1] >> 32 != hashed_[i] >> 32) continue;
            stamp_++;
            for (int k = 0; k < node.length; k++) seen_[pool_[node.start + k]] = stamp_;
            for (size_t j = i + 1; j < hashed_.size() && hashed_[j] >> 32 == hashed_[i] >> 32; j++) {
                int v = int(uint32_t(hashed_[j]));
                Node& twin = nodes_[v];
                const int* list = &pool_[twin.start];
                if (!twin.weight || twin.length != node.length) continue;
                if (!std::all_of(list, list + twin.length, [&](int u) { return seen_[u] == stamp_; })) continue;
                node.weight += twin.weight, twin.weight = 0;
                nodes_[node.last_member].next_member = v, node.last_member = twin.last_member;
            }
        }
    }

    void rescore(int pivot) {
        Node& element = nodes_[pivot];
        element.start = int64_t(pool_.size()), element.degree = 0;
        for (int v : clique_) element.degree += nodes_[v].weight;
        for (int v : clique_) {
            Node& node = nodes_[v];
            if (!node.weight) continue;
            pool_.push_back(v);
            node.degree = int(std::min<int64_t>(int64_t(node.degree) + element.degree, left_)) - node.weight;
            // The clique's own edges are there already. The root keeps the score on the scale of a degree.
            double all = node.degree, joined = element.degree - node.weight;
            buckets_.insert(v, by_fill_ ? int(std::sqrt((all * all - joined * joined) / node.weight)) : node.degree);
        }
        element.length = int(int64_t(pool_.size()) - element.start);
    }

    bool by_fill_;
    Ints pool_, order_, postponed_, clique_;
    std::vector<Node> nodes_;
    Buckets buckets_;
    std::vector<uint64_t> hashed_;
    std::vector<int64_t> seen_;
    int64_t stamp_ = 0;
    int left_ = 0;
};

}  // namespace

Ints elimination_order(const Graph& graph, bool by_fill, Team& team) { return Elimination(graph, by_fill).run(team); }
