(* Blocks in standard coordinates, feasible points, and the identity that multipliers satisfy. *)
From Certsoc Require Export Matrices.

Definition image b v := standard (fst b) (part b v).

(* What it means for a block, in standard coordinates, to lie on a face. *)
Definition on f v :=
  match f with
  | Everything => True
  | Cone => lorentz v
  | Ray r => exists t, 0 <= t /\ forall w, dot w v = t * dot w (reals r)
  | Origin => null v
  | Matrices n doubled kernel => semidefinite n doubled v /\ Forall (annihilates n doubled v) kernel
  end.

Lemma null_single p : null [p] <-> p = 0.
Proof. split; [intro H; specialize (H [1]) | intros -> [|a w]]; simpl in *; linear; lra. Qed.

Lemma inside_standard k v : inside Rle k v <-> on (whole k) (standard k v).
Proof.
  destruct k; [..|rewrite weakly_inside_matrix; simpl; intuition];
    simpl; rewrite ?null_single, ?squares_dot; unfold lorentz, det; simpl; try easy; try (split; nra).
  pose proof (squares_nonneg (tl (tl v))). split; nra.
Qed.
Lemma strictly_inside_standard k v : whole k = Cone -> inside Rlt k v <-> strictly_lorentz (standard k v).
Proof.
  destruct k; try easy; intros _; simpl; rewrite ?squares_dot; unfold strictly_lorentz, det; simpl; try (split; nra).
  pose proof (squares_nonneg (tl (tl v))). split; nra.
Qed.
Lemma interior_feasible P x : interior P x -> feasible P x.
Proof.
  intros H b I. specialize (H b I). destruct (fst b); simpl in *; try lra.
  destruct H as (eps & E & H). exists eps. split; [lra|easy].
Qed.

Lemma reals_primal b v : reals (primal b v) = image b (reals v).
Proof.
  unfold primal, mapped, image. destruct (fst b); simpl; real; try easy. f_equal; [|f_equal]; lra.
Qed.
Lemma dual_image b m v : dot (reals (dual b m)) (image b v) = dot (part b (reals m)) (part b v).
Proof.
  unfold dual, mapped, image. destruct b as [k start].
  assert (L : dim k = 1%nat -> dot (tl (part (k, start) (reals m))) (tl (part (k, start) v)) = 0).
  { unfold part; simpl; intros ->. now destruct (skipn start (reals m)). }
  destruct k; simpl; real; try easy; rewrite (dot_split (part _ _)); try (rewrite L by easy; lra).
  rewrite (dot_split (tl (part _ _))). lra.
Qed.

Lemma member_sound b v : member b v = true -> inside Rle (fst b) (part b (reals v)).
Proof.
  unfold member. intro H. apply inside_standard. fold (image b (reals v)). rewrite <- reals_primal.
  destruct (fst b); simpl in *; auto using in_lorentz_sound, all_zero_sound, in_matrices_sound.
Qed.
Lemma strict_member_sound b v : strict_member b v = true -> inside Rlt (fst b) (part b (reals v)).
Proof.
  generalize (member_sound b v) (reals_primal b v) (strictly_inside_standard (fst b) (part b (reals v))).
  unfold strict_member, image. destruct (fst b); cbn [proper]; intros M E S H; [now apply M..| | | | |].
  1-4: apply S; [easy|]; rewrite <- E; now apply strictly_in_lorentz_sound.
  apply definite_sound in H. now rewrite E in H.
Qed.

Lemma real_value a x : Q2R (qvalue a x) = value a (point x).
Proof. induction a; simpl; real; now rewrite ?IHa. Qed.

Lemma curvature_collect e q x : curvature (collect e q) x = curvature (e :: q) x.
Proof.
  destruct e as [[i j] a]. induction q as [|[[k l] b] q IH]; [easy|]. simpl in *.
  destruct (N.eqb_spec i k) as [->|], (N.eqb_spec j l) as [->|]; simpl; real; lra.
Qed.
Lemma is_affine_sound p tau x : is_affine p = true -> evaluate tau x p = value (affine p) x + tau * Q2R (absolute p).
Proof.
  unfold is_affine, evaluate. intro H.
  replace (curvature _ x) with (curvature (fold_right collect [] (quadratic p)) x).
  - induction (fold_right _ _ _) as [|[[i j] a] q IH]; simpl in *; [lra|].
    destruct (zero_spec a) as [->|]; [apply IH in H; lra | easy].
  - clear H. induction (quadratic p); [easy|]. cbn [fold_right]. rewrite curvature_collect. simpl. congruence.
Qed.

Section Points.
Variable P : problem.
Hypothesis WF : well_formed P = true.

Lemma all_affine p : In p (goal P :: constraints P) -> is_affine p = true.
Proof. revert p. apply forallb_forall. unfold well_formed in WF. now destruct (forallb is_affine _). Qed.
Lemma affine_objective x : objective P x = value (costs P) x + Q2R (constant P).
Proof. unfold objective. now rewrite is_affine_sound, Rmult_1_l by (apply all_affine; now left). Qed.
Lemma affine_forms tau x :
  forms P tau x = map x (seq 0 (variables P)) ++ map (fun r => value (fst r) x + tau * Q2R (snd r)) (rows P).
Proof.
  unfold forms, rows. rewrite map_map. f_equal. apply map_ext_in. intros. apply is_affine_sound, all_affine. now right.
Qed.

Lemma reals_forms tau x : length x = variables P -> reals (qforms P tau x) = forms P (Q2R tau) (point x).
Proof.
  intro L. rewrite affine_forms. unfold qforms, reals. rewrite map_app, map_map, <- L. f_equal.
  - rewrite <- (map_nth_seq x 0%Q) at 1. apply map_map.
  - apply map_ext. intro. real. now rewrite real_value.
Qed.

Theorem feasible_sound x : check_feasible P x = true -> feasible P (point x).
Proof.
  unfold check_feasible, check_point. intros H b I. accepted.
  rewrite <- real_1, <- reals_forms by easy. auto using member_sound.
Qed.
Theorem interior_sound x : check_interior P x = true -> interior P (point x).
Proof.
  unfold check_interior, check_point. intros H b I. accepted.
  rewrite <- real_1, <- reals_forms by easy. auto using strict_member_sound.
Qed.
End Points.

(** The weighted forms add up to s c'x + tau b'y. *)

Lemma skip_more {A} n start (v : list A) : skipn n (skipn start v) = skipn (n + start) v.
Proof.
  rewrite Nat.add_comm. revert v; induction start; [easy|]. destruct v; simpl; auto using skipn_nil.
Qed.
Lemma sum_over_blocks u v cones start : (length v <= list_sum (map dim cones) + start)%nat ->
  sum (fun b => dot (reals (dual b u)) (image b v)) (place start cones) = dot (skipn start (reals u)) (skipn start v).
Proof.
  revert start; induction cones as [|k ks IH]; simpl; intros start L.
  - now rewrite (skipn_all2 v), dot_nil.
  - rewrite IH, dual_image, (dot_cut (dim k) (skipn start _)), !skip_more by lia. easy.
Qed.

Lemma update_length {A} i (f : A -> A) v : length (update i f v) = length v.
Proof. revert i; induction v; destruct i; simpl; auto. Qed.
Lemma dot_update t x u i start : (i < length u)%nat ->
  dot (reals (update i (qadd t) u)) (map x (seq start (length u))) =
  dot (reals u) (map x (seq start (length u))) + Q2R t * x (i + start)%nat.
Proof.
  revert i start; induction u; destruct i; simpl; intros; try lia; [real; lra|].
  rewrite IHu, Nat.add_succ_r by lia. lra.
Qed.

Section Multipliers.
Variables (P : problem) (x : nat -> R).
Let represents u z := length u = variables P /\ dot (reals u) (map x (seq 0 (variables P))) = z.

Lemma add_row_sound t a u z :
  in_range P a = true -> represents u z -> represents (add_row t a u) (z + Q2R t * value a x).
Proof.
  unfold add_row, in_range, represents. intros I [L <-]. destruct (zero_spec t); [split; [easy|nra]|].
  induction a as [|e a IH]; simpl in *; [split; [easy|lra]|].
  apply andb_prop in I as [I%N.ltb_lt [L' E]%IH]. rewrite update_length. split; [easy|].
  rewrite <- L' at 1. rewrite dot_update, L', E, Nat.add_0_r by lia. real. lra.
Qed.
Lemma take_rows_sound tau u z rs y : forallb (fun r => in_range P (fst r)) rs = true -> represents u z ->
  represents (take_rows rs y u)
    (z + tau * Q2R (qdot (map snd rs) y) - dot (reals y) (map (fun r => value (fst r) x + tau * Q2R (snd r)) rs)).
Proof.
  intros I U. revert y; induction rs as [|r rs IH]; intros [|t y]; simpl in *;
    try (destruct U; split; [easy|real; lra]).
  apply andb_prop in I as [I Is]. destruct (add_row_sound (- t) _ _ _ I (IH Is y)) as [L E].
  split; [easy|]. rewrite E. real. lra.
Qed.

Lemma pairing s y tau : well_formed P = true ->
  sum (fun b => dot (reals (dual b (multipliers P s y))) (image b (forms P tau x))) (blocks P) =
  Q2R s * value (costs P) x + tau * Q2R (offset P y).
Proof.
  intro WF. rewrite affine_forms by easy. revert WF.
  intros [[[_ C]%andb_prop A]%andb_prop L%Nat.eqb_eq]%andb_prop. unfold blocks. rewrite sum_over_blocks.
  2:{ unfold variables. rewrite app_length, !map_length, seq_length, map_app, list_sum_app. lia. }
  assert (Z : represents (repeat 0%Q (variables P)) 0).
  { split; [apply repeat_length|]. rewrite dot_comm.
    apply all_zero_sound, forallb_forall. now intros ? ->%repeat_spec. }
  destruct (take_rows_sound tau _ _ _ y A (add_row_sound s _ _ _ C Z)) as [L' E].
  unfold multipliers, offset, reals in *. simpl.
  rewrite map_app, dot_app, E by now rewrite !map_length, seq_length. lra.
Qed.
End Multipliers.
