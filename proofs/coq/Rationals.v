(* The checker's operations on rationals are the operations on reals. *)
From Certsoc Require Export Lorentz.
From Coq Require Export Qreals.
Open Scope R_scope.

Definition reals := map Q2R.

Lemma real_0 : Q2R 0 = 0.
Proof. unfold Q2R; simpl; lra. Qed.
Lemma real_1 : Q2R 1 = 1.
Proof. unfold Q2R; simpl; lra. Qed.
Lemma real_minus_1 : Q2R (-1) = -1.
Proof. unfold Q2R; simpl; lra. Qed.
Lemma real_half : Q2R (1 # 2) = / 2.
Proof. unfold Q2R; simpl; lra. Qed.

Lemma nonneg_iff a : nonneg a = true <-> 0 <= Q2R a.
Proof.
  unfold nonneg. rewrite Z.leb_le, <- real_0.
  split; intro H; [apply Qle_Rle | apply Rle_Qle in H]; unfold Qle in *; simpl in *; lia.
Qed.
Lemma pos_iff a : pos a = true <-> 0 < Q2R a.
Proof.
  unfold pos. rewrite Z.ltb_lt, <- real_0.
  split; intro H; [apply Qlt_Rlt | apply Rlt_Qlt in H]; unfold Qlt in *; simpl in *; lia.
Qed.
Lemma zero_spec a : reflect (Q2R a = 0) (zero a).
Proof.
  apply iff_reflect. unfold zero. rewrite Z.eqb_eq, <- real_0.
  split; intro H; [apply eqR_Qeq in H | apply Qeq_eqR]; unfold Qeq in *; simpl in *; lia.
Qed.

Lemma real_mul a b : Q2R (qmul a b) = Q2R a * Q2R b.
Proof. unfold qmul. destruct (zero_spec a), (zero_spec b); simpl; rewrite ?real_0, ?Q2R_mult; nra. Qed.
Lemma real_add a b : Q2R (qadd a b) = Q2R a + Q2R b.
Proof.
  unfold qadd. destruct (zero_spec a); [lra|]. destruct (zero_spec b); [lra|].
  rewrite <- Q2R_plus. apply Qeq_eqR. destruct a as [p d], b as [q e]. unfold Qeq, Qplus. cbn [Qnum Qden].
  destruct (Pos.eqb_spec d e) as [->|_]; [cbn [Qnum Qden]; lia|].
  destruct (cofactors d e) as [d' e']. destruct (Pos.eqb_spec (e' * d) (d' * e)) as [E|]; [|easy].
  apply (f_equal (fun n => q * Zpos d * Zpos n)%Z) in E. cbn [Qnum Qden]. lia.
Qed.
Lemma real_sub a b : Q2R (qsub a b) = Q2R a - Q2R b.
Proof. unfold qsub. now rewrite real_add, Q2R_opp. Qed.
Lemma real_inv a : 0 < Q2R a -> Q2R (/ a) = / Q2R a.
Proof. intro H. apply Q2R_inv. intros E%Qeq_eqR. rewrite real_0 in E. lra. Qed.
Lemma qle_iff a b : qle a b = true <-> Q2R a <= Q2R b.
Proof. unfold qle. rewrite nonneg_iff, real_sub. lra. Qed.
Lemma real_max a b : Q2R (qmax a b) = Rmax (Q2R a) (Q2R b).
Proof.
  unfold qmax, Rmax. destruct (Rle_dec _ _) as [H|H]; rewrite <- qle_iff in H; now destruct (qle a b).
Qed.
Lemma real_sum {A} (f : A -> Q) l : Q2R (qsum f l) = sum (fun a => Q2R (f a)) l.
Proof. induction l; simpl; now rewrite ?real_0, ?real_add, ?IHl. Qed.

Lemma real_dot u v : Q2R (qdot u v) = dot (reals u) (reals v).
Proof. revert v; induction u; destruct v; simpl; now rewrite ?real_0, ?real_add, ?real_mul, ?IHu. Qed.
Lemma reals_plus u v : reals (qplus u v) = add (reals u) (reals v).
Proof. revert v; induction u; destruct v; simpl; now rewrite ?real_add, ?IHu. Qed.
Lemma reals_scale t v : reals (qscale t v) = scale (Q2R t) (reals v).
Proof. induction v; simpl; now rewrite ?real_mul, ?IHv. Qed.
Lemma real_hd v : Q2R (hd 0%Q v) = hd 0 (reals v).
Proof. destruct v; simpl; auto using real_0. Qed.
Lemma reals_tl v : reals (tl v) = tl (reals v).
Proof. now destruct v. Qed.
Lemma reals_part b v : reals (part b v) = part b (reals v).
Proof. unfold part, reals. now rewrite skipn_map, firstn_map. Qed.
#[export] Hint Rewrite real_0 real_1 real_minus_1 real_half real_mul real_add real_sub Q2R_opp real_max real_dot
  reals_plus reals_scale real_hd reals_tl reals_part : real.
Ltac real := autorewrite with real in *.

Lemma real_det v : Q2R (qdet v) = det (reals v).
Proof. unfold qdet. now real. Qed.
Lemma reals_reflect v : reals (qreflect v) = reflected (reals v).
Proof. simpl. now real. Qed.
#[export] Hint Rewrite real_det reals_reflect : real.

(* Splits what the checker accepted into facts about reals. *)
Ltac accepted :=
  repeat match goal with
  | H : _ && _ = true |- _ => apply andb_prop in H; destruct H
  | H : nonneg _ = true |- _ => apply nonneg_iff in H; autorewrite with real in H
  | H : pos _ = true |- _ => apply pos_iff in H; autorewrite with real in H
  | H : qle _ _ = true |- _ => apply qle_iff in H; autorewrite with real in H
  | H : sized _ _ = true |- _ => apply Nat.eqb_eq in H
  | H : forallb _ _ = true |- _ => rewrite forallb_forall in H
  end.

Lemma drop_bits_sound count : forall n d, (0 <= n)%Z -> (n # d <= drop_bits count n d)%Q.
Proof.
  induction count as [|count IH]; intros n d N; [apply Qle_refl|].
  assert (0 <= Z.div2 n /\ n <= 2 * Z.div2 n + 1)%Z by
    (generalize (Z.div2_odd n); destruct (Z.odd n); simpl Z.b2z; lia).
  destruct d; [| |apply Qle_refl]; (eapply Qle_trans; [|apply IH; lia]); unfold Qle; cbn [Qnum Qden]; nia.
Qed.
Lemma size_bound_sound bits a : - Q2R (size_bound bits a) <= Q2R a <= Q2R (size_bound bits a).
Proof.
  assert (B : Q2R (Z.abs (Qnum a) # Qden a) <= Q2R (size_bound bits a)) by apply Qle_Rle, drop_bits_sound, Z.abs_nonneg.
  assert (Q2R a <= Q2R (Z.abs (Qnum a) # Qden a) /\ Q2R (- a) <= Q2R (Z.abs (Qnum a) # Qden a))
    by (split; apply Qle_Rle; unfold Qle; simpl; nia).
  real. lra.
Qed.
Lemma plainly_inside_sound v : plainly_inside v = true -> strictly_lorentz (reals v).
Proof.
  unfold plainly_inside. destruct (_ && _) eqn:E; [|easy]. apply andb_prop in E as [_ A%pos_iff].
  set (bits := (128 + _)%Z). clearbody bits. rewrite pos_iff, real_det.
  assert (T : forall u, dot (reals u) (reals u) <=
      dot (reals (map (size_bound bits) u)) (reals (map (size_bound bits) u))).
  { induction u as [|a u IH]; simpl; [lra|]. pose proof (size_bound_sound bits a). nra. }
  specialize (T (tl v)). destruct (size_bound_sound 128 (/ hd 0%Q v)) as [_ B]. rewrite real_inv in B by easy.
  pose proof (Rinv_0_lt_compat _ A) as I. apply Rinv_le_contravar in B as C; [|easy]. rewrite Rinv_inv in C.
  unfold strictly_lorentz, det. cbn [reals map hd tl]. rewrite real_inv, <- real_hd, <- reals_tl by lra.
  pose proof (Rinv_0_lt_compat _ (Rlt_le_trans _ _ _ I B)). unfold reals in *. clear B I. split; nra.
Qed.
Lemma strictly_in_lorentz_sound v : strictly_in_lorentz v = true -> strictly_lorentz (reals v).
Proof.
  unfold strictly_in_lorentz. destruct (plainly_inside v) eqn:E; intro; [now apply plainly_inside_sound | now accepted].
Qed.
Lemma in_lorentz_sound v : in_lorentz v = true -> lorentz (reals v).
Proof.
  unfold in_lorentz. destruct (plainly_inside v) eqn:E; intro; [|now accepted].
  now apply strictly_weaken, plainly_inside_sound.
Qed.
Lemma all_zero_sound v : forallb zero v = true -> null (reals v).
Proof.
  induction v; intros H [|b w]; simpl in *; try easy.
  destruct (zero_spec a); [|easy]. rewrite IHv by easy. nra.
Qed.
