(* What certsoc's claims mean, over the real numbers. A theorem [holds P c] depends on these definitions alone. *)
From Coq Require Export QArith Reals List.
Export ListNotations.
Open Scope R_scope.

(* A problem of CBF: optimise c'x + constant, with x in the variable cones and Ax + b in the row cones.
   The cones are F, L=, L+ and L-, each on one coordinate, and Q and QR with their dimension. *)
Inductive cone := Free | Zero | Plus | Minus | Lorentz (d : nat) | Rotated (d : nat).
Definition sparse := list (N * Q).  (* pairs of a variable, counted from 0, and its coefficient *)
Record problem := { maximise : bool; costs : sparse; constant : Q; variable_cones : list cone;
                    row_cones : list cone; rows : list (sparse * Q) (* each row of A with its b *) }.

Definition dim k := match k with Lorentz d | Rotated d => d | _ => 1%nat end.
Definition variables P := list_sum (map dim (variable_cones P)).
Definition sum {A} (f : A -> R) (l : list A) := fold_right (fun a rest => f a + rest) 0 l.
Definition value (a : sparse) (x : nat -> R) := sum (fun e => Q2R (snd e) * x (N.to_nat (fst e))) a.
Definition objective P x := value (costs P) x + Q2R (constant P).

(* The entries of x, then those of Ax + b tau. The cones cut them into consecutive blocks. *)
Definition forms P tau x := map x (seq 0 (variables P)) ++ map (fun r => value (fst r) x + tau * Q2R (snd r)) (rows P).
Fixpoint place start cones := match cones with [] => [] | k :: ks => (k, start) :: place (dim k + start)%nat ks end.
Definition blocks P := place 0 (variable_cones P ++ row_cones P).
Definition part {A} (b : cone * nat) (v : list A) := firstn (dim (fst b)) (skipn (snd b) v).
Definition every_block P (test : cone -> list R -> Prop) v := forall b, In b (blocks P) -> test (fst b) (part b v).

(* Membership in a cone if [below] is <=, and in its relative interior if it is <. *)
Definition inside (below : R -> R -> Prop) k v :=
  let p := hd 0 v in let q := hd 0 (tl v) in
  match k with
  | Free => True | Zero => p = 0 | Plus => below 0 p | Minus => below p 0
  | Lorentz _ => below 0 p /\ below (sum Rsqr (tl v)) (p * p)
  | Rotated _ => below 0 p /\ below 0 q /\ below (sum Rsqr (tl (tl v))) (2 * p * q)
  end.
Definition feasible P x := every_block P (inside Rle) (forms P 1 x).
Definition interior P x := every_block P (inside Rlt) (forms P 1 x).

(* Bounds on the optimal value: one side is reached by a point, and the other is passed by none. *)
Definition some_point P (test : R -> Prop) := exists x, feasible P x /\ test (objective P x).
Definition all_points P (test : R -> Prop) := forall x, feasible P x -> test (objective P x).
Definition lower_bound P l := (if maximise P then some_point else all_points) P (fun z => Q2R l <= z).
Definition upper_bound P u := (if maximise P then all_points else some_point) P (fun z => z <= Q2R u).

(* The homogeneous system: mapped onto a cone Q, a block u has u0 <= 1 and u0 - |u1, u2, ...| >= eps. *)
Definition proper k := match k with Free | Zero => false | _ => true end.
Definition standard k v :=
  let p := hd 0 v in let q := hd 0 (tl v) in
  match k with Lorentz _ => v | Rotated _ => p + q / 2 :: p - q / 2 :: tl (tl v) | Minus => [- p] | _ => [p] end.
Definition eps_inside eps k v :=
  let u := standard k v in
  if proper k then hd 0 u <= 1 /\ inside Rle (Lorentz (dim k)) (hd 0 u - eps :: tl u) else inside Rle k v.

Inductive claim := Interior | NoInterior | NoEpsInterior (eps : Q) | Feasible | Infeasible | Unbounded
                 | Bounds (lower upper : option Q) | Optimal (lower upper gap : Q).
Definition holds P c : Prop :=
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
  end.
