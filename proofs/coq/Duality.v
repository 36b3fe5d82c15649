(* Claims that multipliers prove: no interior point, and through a chain of faces, bounds and infeasibility. *)
From Certsoc Require Export Forms.

Lemma supports_sound f s v : supports f s = true -> on f v -> 0 <= dot (reals s) v.
Proof.
  destruct f; simpl; intros S V.
  - rewrite dot_comm, (all_zero_sound _ S). lra.
  - auto using self_dual, in_lorentz_sound.
  - destruct V as (t & T & ->). accepted. rewrite dot_comm. nra.
  - rewrite V. lra.
  - destruct V. eapply product_nonneg; eassumption.
Qed.

Lemma narrow_sound f s v : supports f s = true -> on f v -> dot (reals s) v = 0 -> on (narrow f s) v.
Proof.
  destruct f; simpl; try easy; intros S V E.
  - apply in_lorentz_sound in S as [? ?]. destruct (zero_spec (hd 0%Q s)); [easy|].
    destruct (zero_spec (qdet s)); unfold on; real.
    + apply boundary; auto; lra.
    + apply apex; [easy|]. destruct (proj1 V) as [Hv|]; [|easy].
      apply (strictly_dual (reals s)) in Hv; [lra|split; lra|easy].
  - destruct (zero_spec (qdot r s)); [easy|]. destruct V as (t & T & V). real.
    rewrite V, dot_comm in E. intro w. rewrite V. replace t with 0 by nra. lra.
  - destruct V as [V K]. split; [easy|]. apply Forall_app. split; [easy|].
    destruct (factors_on _ _ _ _) eqn:F; [|easy]. now apply (factors_on_sound _ _ _ V _ _ _ K F).
Qed.

Lemma positive_product k s v : proper k = true -> supports (whole k) s = true -> 0 < Q2R (trace k s) ->
  inside Rlt k v -> 0 < dot (reals s) (standard k v).
Proof.
  intros K S T V. destruct k as [| | | | | |n doubled]; try easy.
  1-4: rewrite dot_comm; apply strictly_dual;
    [now apply strictly_inside_standard | now apply in_lorentz_sound | now rewrite <- real_hd].
  apply inside_matrix in V as (eps & E & V). pose proof (supports_sound _ _ _ S (conj V (Forall_nil _))).
  simpl in *. real. linear. nra.
Qed.

Section Duality.
Variable P : problem.
Hypothesis WF : well_formed P = true.

Definition lies_on faces x :=
  map fst faces = blocks P /\ forall e, In e faces -> on (snd e) (image (fst e) (forms P 1 x)).

Lemma feasible_on_whole x : feasible P x -> lies_on (all_whole P) x.
Proof.
  intro F. unfold all_whole. split; [rewrite map_map; apply map_id|].
  intros e (b & <- & I)%in_map_iff. now apply inside_standard, F.
Qed.

(* Each block's product is nonnegative, so none exceeds their sum. *)
Lemma weak_duality faces x s y : lies_on faces x -> all_support faces (multipliers P s y) = true ->
  let total := Q2R s * value (costs P) x + Q2R (offset P y) in
  0 <= total /\
  forall b, In b (blocks P) -> 0 <= dot (reals (dual b (multipliers P s y))) (image b (forms P 1 x)) <= total.
Proof.
  unfold all_support. intros [B On] S. accepted.
  pose proof (pairing P x s y 1 WF) as E. rewrite Rmult_1_l in E. rewrite <- E.
  set (term := fun b => dot _ _).
  assert (N : forall b, In b (blocks P) -> 0 <= term b).
  { rewrite <- B. intros b (e & <- & I)%in_map_iff. apply (supports_sound (snd e)); auto. }
  split; [now apply sum_nonneg|]. intros b I. split; [now apply N | now apply (term_le_sum term)].
Qed.

Theorem no_interior_sound y x : check_no_interior P y = true -> ~ interior P x.
Proof.
  intros [[[_ S]%andb_prop B%nonneg_iff]%andb_prop H]%andb_prop I.
  destruct (weak_duality _ x _ _ (feasible_on_whole _ (interior_feasible _ _ I)) S) as [T E].
  rewrite Q2R_opp, real_0 in *. apply orb_prop in H as [H%pos_iff|(b & Ib & [K H]%andb_prop)%existsb_exists].
  - rewrite Q2R_opp in H. lra.
  - specialize (E b Ib). unfold all_support in S. rewrite forallb_forall in S. apply pos_iff in H.
    pose proof (positive_product _ _ _ K (S _ (in_map _ _ _ Ib)) H (I b Ib)). unfold image in E. simpl in *. lra.
Qed.

Lemma chain_sound x s y chain faces : lies_on faces x -> check_dual P faces chain s y = true ->
  0 <= Q2R s * value (costs P) x + Q2R (offset P y).
Proof.
  revert faces; induction chain as [|z chain IH]; simpl; intros faces On.
  - intros [_ S]%andb_prop. apply (weak_duality _ _ _ _ On S).
  - intros [[[_ B%nonneg_iff]%andb_prop S]%andb_prop H]%andb_prop. refine (IH _ _ H).
    destruct (weak_duality _ _ _ _ On S) as [_ E]. destruct On as [Bs On]. split; [now rewrite map_map|].
    intros ? (e & <- & I)%in_map_iff. unfold all_support in S. rewrite forallb_forall in S.
    cbn [fst snd]. apply narrow_sound; auto. rewrite <- Bs in E. specialize (E _ (in_map _ _ _ I)).
    rewrite Q2R_opp, real_0 in *. lra.
Qed.

Theorem infeasible_sound chain y x : check_infeasible P chain y = true -> ~ feasible P x.
Proof.
  intros [H B]%andb_prop F%feasible_on_whole. apply (chain_sound x) in H; [|easy]. accepted. real. lra.
Qed.

Lemma reached_sound x bound : check_reached P x bound = true ->
  some_point P (fun z => if maximise P then Q2R bound <= z else z <= Q2R bound).
Proof.
  unfold check_reached, slope, level, sign. intros [F%(feasible_sound P WF) H]%andb_prop. exists (point x).
  split; [easy|].
  rewrite affine_objective by easy. destruct (maximise P); accepted; rewrite real_value in H; lra.
Qed.
Lemma barrier_sound chain y bound : check_barrier P chain y bound = true ->
  all_points P (fun z => if maximise P then z <= Q2R bound else Q2R bound <= z).
Proof.
  unfold check_barrier, level, sign. intros [H B]%andb_prop x F%feasible_on_whole. apply (chain_sound x) in H; [|easy].
  rewrite affine_objective by easy. destruct (maximise P); accepted; real; lra.
Qed.

Theorem lower_sound x chain y l : check_lower P x chain y l = true -> lower_bound P l.
Proof.
  generalize (reached_sound x l) (barrier_sound chain y l). unfold check_lower, lower_bound. now destruct (maximise P).
Qed.
Theorem upper_sound x chain y u : check_upper P x chain y u = true -> upper_bound P u.
Proof.
  generalize (reached_sound x u) (barrier_sound chain y u). unfold check_upper, upper_bound. now destruct (maximise P).
Qed.
End Duality.

Theorem gap_sound l u gap : check_gap l u gap = true ->
  Q2R u - Q2R l <= Q2R gap * Rmax 1 (Rmax (Rabs (Q2R l)) (Rabs (Q2R u))).
Proof.
  assert (A : forall a, Rabs a = Rmax a (- a)).
  { intro a. unfold Rabs, Rmax. destruct (Rcase_abs a), (Rle_dec a (- a)); lra. }
  unfold check_gap. intro. accepted. now rewrite !A.
Qed.
