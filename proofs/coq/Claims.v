(* What certsoc's claims mean, over the real numbers. A theorem [holds P c] depends on these definitions alone. *)
From Coq Require Export QArith Qabs Qminmax Reals List.
Export ListNotations.
Open Scope R_scope.

(* Optimise the goal, with x in the variable cones and the constraints in the row cones. As in CBF, the cones are
   F, L=, L+ and L-, each on one coordinate, Q and QR with their dimension, and matrices with their order. *)
Inductive cone := Free | Zero | Plus | Minus | Lorentz (d : nat) | Rotated (d : nat)
                | Semidefinite (order : nat) (doubled : bool).
Definition sparse := list (N * Q).  (* pairs of a variable, counted from 0, and its coefficient *)
Record polynomial := Polynomial { quadratic : list (N * N * Q); affine : sparse; absolute : Q }.
Record problem := { maximise : bool; goal : polynomial; variable_cones : list cone; row_cones : list cone;
                    constraints : list polynomial }.

Definition dim k :=
  match k with Lorentz d | Rotated d => d | Semidefinite n _ => Nat.div2 (n * S n) | _ => 1 end%nat.
Definition variables P := list_sum (map dim (variable_cones P)).
Definition sum {A} (f : A -> R) (l : list A) := fold_right (fun a rest => f a + rest) 0 l.
Definition value (a : sparse) (x : nat -> R) := sum (fun e => Q2R (snd e) * x (N.to_nat (fst e))) a.
Definition curvature q (x : nat -> R) := sum (fun '(i, j, a) => Q2R a * x (N.to_nat i) * x (N.to_nat j)) q.
Definition evaluate tau x p := curvature (quadratic p) x + value (affine p) x + tau * Q2R (absolute p).
Definition objective P x := evaluate 1 x (goal P).

(* The entries of x, then the constraints. The cones cut them into consecutive blocks. *)
Definition forms P tau x := map x (seq 0 (variables P)) ++ map (evaluate tau x) (constraints P).
Fixpoint place start cones := match cones with [] => [] | k :: ks => (k, start) :: place (dim k + start)%nat ks end.
Definition blocks P := place 0 (variable_cones P ++ row_cones P).
Definition part {A} (b : cone * nat) (v : list A) := firstn (dim (fst b)) (skipn (snd b) v).
Definition every_block P (test : cone -> list R -> Prop) v := forall b, In b (blocks P) -> test (fst b) (part b v).

(* w'Vw, where v is the lower triangle of V, row by row. If [doubled], v has twice the entries off the diagonal. *)
Definition triangle n := flat_map (fun i => map (pair i) (seq 0 (S i))) (seq 0 n).
Definition matrix_form n (doubled : bool) v (w : nat -> R) :=
  sum (fun '(i, j, a) => (if Nat.eqb i j then 1 else if doubled then 1 else 2) * a * w i * w j)
      (combine (triangle n) v).

(* Membership in a cone if [below] is <=, and in its relative interior if it is <. *)
Definition inside (below : R -> R -> Prop) k v :=
  let p := hd 0 v in let q := hd 0 (tl v) in
  match k with
  | Free => True | Zero => p = 0 | Plus => below 0 p | Minus => below p 0
  | Lorentz _ => below 0 p /\ below (sum Rsqr (tl v)) (p * p)
  | Rotated _ => below 0 p /\ below 0 q /\ below (sum Rsqr (tl (tl v))) (2 * p * q)
  | Semidefinite n doubled =>
    exists eps, below 0 eps /\ forall w, eps * sum (fun i => w i * w i) (seq 0 n) <= matrix_form n doubled v w
  end.
Definition feasible P x := every_block P (inside Rle) (forms P 1 x).
Definition interior P x := every_block P (inside Rlt) (forms P 1 x).

(* Bounds on the optimal value: one side is reached by a point, and the other is passed by none. *)
Definition some_point P (test : R -> Prop) := exists x, feasible P x /\ test (objective P x).
Definition all_points P (test : R -> Prop) := forall x, feasible P x -> test (objective P x).
Definition lower_bound P l := (if maximise P then some_point else all_points) P (fun z => Q2R l <= z).
Definition upper_bound P u := (if maximise P then all_points else some_point) P (fun z => z <= Q2R u).

(* The homogeneous system, where there is no matrix:
   mapped onto a cone Q, a block u has u0 <= 1 and u0 - |u1, u2, ...| >= eps. *)
Definition proper k := match k with Free | Zero => false | _ => true end.
Definition standard k v :=
  let p := hd 0 v in let q := hd 0 (tl v) in
  match k with
  | Lorentz _ | Semidefinite _ _ => v | Rotated _ => p + q / 2 :: p - q / 2 :: tl (tl v) | Minus => [- p] | _ => [p]
  end.
Definition eps_inside eps k v :=
  let u := standard k v in
  if proper k then hd 0 u <= 1 /\ inside Rle (Lorentz (dim k)) (hd 0 u - eps :: tl u) else inside Rle k v.

(* Nearby data: a shift adds to a polynomial its j-th [on_diagonal] times x_j^2 / 2, its j-th [on_affine] times x_j,
   and a constant. Each is at most T times the largest number of that constraint, or the largest cost. *)
Record shift := Shift { on_diagonal : list Q; on_affine : list Q; on_absolute : Q }.
Definition numbered (l : list Q) := combine (map N.of_nat (seq 0 (length l))) l.
Definition plus_shift p s :=
  Polynomial (map (fun '(j, a) => (j, j, a * (1 # 2))%Q) (numbered (on_diagonal s)) ++ quadratic p)
             (numbered (on_affine s) ++ affine p) (on_absolute s + absolute p).
Definition shifted P s ss :=
  {| maximise := maximise P; goal := plus_shift (goal P) s; variable_cones := variable_cones P;
     row_cones := row_cones P; constraints := map (fun '(p, s) => plus_shift p s) (combine (constraints P) ss) |}.
Definition largest start p := fold_right Qmax (Qabs start) (map Qabs (map snd (quadratic p) ++ map snd (affine p))).
Definition at_most limit s := Forall (fun a => Qabs a <= limit)%Q (on_absolute s :: on_affine s ++ on_diagonal s).
Definition within T P s ss :=
  (on_absolute s == 0)%Q /\ at_most (T * largest 0 (goal P)) s /\
  Forall2 (fun p => at_most (T * largest (absolute p) p)) (constraints P) ss.

Inductive claim := Interior | NoInterior | NoEpsInterior (eps : Q) | Feasible | Infeasible | Unbounded
                 | Bounds (lower upper : option Q) | Optimal (lower upper gap : Q) | Nearby (T : Q) (c : claim).
Fixpoint holds P c : Prop :=
  match c with
  | Interior => exists x, interior P x
  | NoInterior => forall x, ~ interior P x
  | NoEpsInterior eps => forall x tau, Q2R eps <= tau <= 1 -> ~ every_block P (eps_inside (Q2R eps)) (forms P tau x)
  | Feasible => exists x, feasible P x
  | Infeasible => forall x, ~ feasible P x
  | Unbounded => forall M, some_point P (fun z => if maximise P then z > M else z < M)
  | Bounds lower upper => (forall l, lower = Some l -> lower_bound P l) /\ (forall u, upper = Some u -> upper_bound P u)
  | Optimal l u gap => lower_bound P l /\ upper_bound P u /\
                       Q2R u - Q2R l <= Q2R gap * Rmax 1 (Rmax (Rabs (Q2R l)) (Rabs (Q2R u)))
  | Nearby T c => exists s ss, within T P s ss /\ holds (shifted P s ss) c
  end.
