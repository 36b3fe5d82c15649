(* Semidefinite blocks. A rational matrix is taken apart into squares u u', and a real one is known by its form. *)
From Certsoc Require Export Rationals.

Definition point x := fun j => Q2R (nth j x 0%Q).
Definition outer_entry (doubled : bool) (u w : nat -> R) '(i, j) :=
  if (i =? j)%nat then u i * w i else (if doubled then / 2 else 1) * (u i * w j + u j * w i).
Definition outer n doubled u w := map (outer_entry doubled u w) (triangle n).
Definition semidefinite n doubled v := forall w, 0 <= dot (outer n doubled w w) v.
Definition annihilates n doubled v u := forall w, dot (outer n doubled (point u) w) v = 0.

Lemma form_as_product n doubled v w : matrix_form n doubled v w = dot (outer n doubled w w) v.
Proof.
  unfold matrix_form, outer. revert v. induction (triangle n) as [|[i j] l IH]; intros [|a v]; simpl; try easy.
  rewrite IH. destruct (Nat.eqb_spec i j) as [->|]; [|destruct doubled]; lra.
Qed.

Lemma dot_maps {A} (f g : A -> R) l : dot (map f l) (map g l) = sum (fun a => f a * g a) l.
Proof. induction l; simpl; lra. Qed.
Lemma sum_triangle f n :
  sum f (triangle (S n)) = sum f (triangle n) + sum (fun j => f (n, j)) (seq 0 n) + f (n, n).
Proof.
  unfold triangle. rewrite seq_S, flat_map_app, sum_app. cbn [flat_map Nat.add].
  rewrite app_nil_r, sum_map, seq_S, sum_app. simpl. lra.
Qed.
Lemma sum_below (f g : nat -> R) t n :
  (forall j, (n =? j)%nat = false -> f j = t * g j) -> sum f (seq 0 n) = t * sum g (seq 0 n).
Proof.
  intro H. assert (E : forall j, In j (seq 0 n) -> f j = t * g j) by (intros j I%in_seq; apply H, Nat.eqb_neq; lia).
  induction (seq 0 n); simpl in *; [lra|]. rewrite E, IHl by auto. lra.
Qed.

Lemma squares_product n doubled u w :
  dot (outer n (negb doubled) u u) (outer n doubled w w) = Rsqr (sum (fun i => u i * w i) (seq 0 n)).
Proof.
  unfold outer, Rsqr. rewrite dot_maps. induction n; [simpl; lra|].
  rewrite sum_triangle, IHn, (sum_below (fun j => _ (n, j) * _) (fun i => u i * w i) (2 * u n * w n)), seq_S, sum_app.
  - simpl. rewrite Nat.eqb_refl. ring.
  - intros j E. simpl. rewrite E. destruct doubled; simpl; field.
Qed.
Lemma identity_product n doubled w :
  dot (outer n doubled w w) (reals (qidentity n)) = sum (fun i => w i * w i) (seq 0 n).
Proof.
  unfold outer, qidentity, reals. rewrite map_map, dot_maps. induction n; [easy|].
  rewrite sum_triangle, IHn, (sum_below (fun j => _ (n, j) * _) w 0), seq_S, sum_app.
  - simpl. rewrite Nat.eqb_refl, real_1. lra.
  - intros j E. simpl. rewrite E, real_0. lra.
Qed.

Lemma inside_matrix below n doubled v : inside below (Semidefinite n doubled) v <->
  exists eps, below 0 eps /\ semidefinite n doubled (add v (scale (- eps) (reals (qidentity n)))).
Proof.
  split; intros (eps & E & H); exists eps; (split; [easy|]); intro w; specialize (H w);
    linear; rewrite ?identity_product, ?form_as_product in *; lra.
Qed.
Lemma weakly_inside_matrix n doubled v : inside Rle (Semidefinite n doubled) v <-> semidefinite n doubled v.
Proof.
  split.
  - intros (eps & E & H) w. specialize (H w). rewrite form_as_product in H.
    assert (0 <= sum (fun i => w i * w i) (seq 0 n)) by (apply sum_nonneg; intros; nra). nra.
  - intro H. exists 0. split; [lra|]. intro w. rewrite form_as_product, Rmult_0_l. apply H.
Qed.

(* If u'Vu = 0, then 0 <= (w + tu)'V(w + tu) = w'Vw + 2t u'Vw for every t. *)
Lemma null_vector n doubled v u :
  semidefinite n doubled v -> dot (outer n doubled (point u) (point u)) v = 0 -> annihilates n doubled v u.
Proof.
  intros V U w. set (b := dot _ v). destruct (Req_dec b 0) as [|B]; [easy|].
  set (t := - (dot (outer n doubled w w) v + 1) / (2 * b)). specialize (V (fun i => w i + t * point u i)).
  replace (dot _ v)
    with (dot (outer n doubled w w) v + 2 * t * b + t * t * dot (outer n doubled (point u) (point u)) v) in V.
  - rewrite U in V. assert (2 * t * b = - (dot (outer n doubled w w) v + 1)) by (unfold t; now field). lra.
  - clearbody t. unfold b, outer. clear. revert v.
    induction (triangle n) as [|[i j] l IH]; intros [|a v]; simpl; try ring. rewrite <- IH. destruct (i =? j)%nat; ring.
Qed.

Lemma reals_outer n doubled u w : reals (qouter n doubled u w) = outer n doubled (point u) (point w).
Proof.
  unfold reals, qouter. rewrite map_map. apply map_ext. intros [i j]. unfold outer_entry, point.
  destruct (i =? j)%nat, doubled; now real.
Qed.
Lemma dot_without n doubled t u w s v :
  dot (reals (without n doubled t u w s)) v = dot (reals s) v - Q2R t * dot (outer n doubled (point u) (point w)) v.
Proof.
  unfold without, reals at 1. rewrite map_map, (map_ext _ Q2R) by (intro; apply Qeq_eqR, Qred_correct).
  fold reals. real. linear. rewrite reals_outer. lra.
Qed.

Section Face.
Variables (n : nat) (doubled : bool) (v : list R).
Hypothesis V : semidefinite n doubled v.

Lemma factorise_sound pivots : forall s us, factorise n doubled pivots s = Some us ->
  0 <= dot (reals s) v /\ (dot (reals s) v = 0 -> Forall (annihilates n doubled v) us).
Proof.
  induction pivots as [|i pivots IH]; cbn [factorise]; intros s us.
  - destruct (forallb zero s) eqn:Z; intros [= <-]. rewrite dot_comm, (all_zero_sound _ Z). split; [lra|easy].
  - destruct (pos _) eqn:T; [|apply IH]. apply pos_iff in T. set (u := map Qred _).
    destruct (factorise _ _ _ _) as [rest|] eqn:E; intros [= <-]. apply IH in E as [N Z]. rewrite dot_without in *.
    pose proof (V (point u)). split; [nra|]. constructor; [apply null_vector; [easy|] | apply Z]; nra.
Qed.
Lemma dot_cleared kernel : Forall (annihilates n doubled v) kernel ->
  forall s, dot (reals (fold_left (clear n doubled) kernel s)) v = dot (reals s) v.
Proof.
  induction 1 as [|u kernel U _ IH]; simpl; intro s; [easy|]. rewrite IH. unfold clear. rewrite dot_without, U. lra.
Qed.
Lemma factors_on_sound kernel s us :
  Forall (annihilates n doubled v) kernel -> factors_on n doubled kernel s = Some us ->
  0 <= dot (reals s) v /\ (dot (reals s) v = 0 -> Forall (annihilates n doubled v) us).
Proof. intros K H%factorise_sound. now rewrite dot_cleared in H. Qed.

Lemma less_squares_sound {A} choose (l : list A) :
  forall s, dot (reals (less_squares n doubled choose l s)) v <= dot (reals s) v.
Proof.
  induction l as [|a l IH]; intro s; [apply Rle_refl|]. eapply Rle_trans; [apply IH|].
  cbv beta. destruct (choose s a) as [t u]. destruct (pos t) eqn:T; [|lra]. apply pos_iff in T.
  rewrite reals_plus, reals_scale, Q2R_opp, reals_outer. linear. pose proof (V (point u)). nra.
Qed.
Lemma plainly_sound s : plainly_in_matrices n doubled s = true -> 0 <= dot (reals s) v.
Proof.
  unfold plainly_in_matrices. destruct (factorise _ _ _ _) eqn:E; [|easy]. apply factorise_sound in E as [E _].
  eauto using Rle_trans, less_squares_sound.
Qed.
Lemma product_nonneg kernel s :
  Forall (annihilates n doubled v) kernel -> in_matrices n doubled kernel s = true -> 0 <= dot (reals s) v.
Proof.
  unfold in_matrices. intro K. destruct (plainly_in_matrices _ _ _) eqn:E.
  - apply plainly_sound in E. now rewrite dot_cleared in E.
  - destruct (factors_on _ _ _ _) eqn:F; [intros _|easy]. now apply factors_on_sound in F.
Qed.
End Face.

Lemma square_semidefinite n doubled w : semidefinite n (negb doubled) (outer n doubled w w).
Proof. intro u. rewrite squares_product. apply Rle_0_sqr. Qed.
Lemma in_matrices_sound n doubled s : in_matrices n (negb doubled) [] s = true -> semidefinite n doubled (reals s).
Proof. intros H w. rewrite dot_comm. now apply (product_nonneg _ _ _ (square_semidefinite n doubled w) []). Qed.
Lemma definite_sound n doubled s : definite n (negb doubled) s = true -> inside Rlt (Semidefinite n doubled) (reals s).
Proof.
  unfold definite. destruct (plainly_in_matrices _ _ _) eqn:Plain.
  { intros _. apply inside_matrix. exists (Q2R (1 # 2 ^ 128)). split; [now apply pos_iff|]. intro w.
    apply (plainly_sound _ _ _ (square_semidefinite n doubled w)) in Plain.
    rewrite dot_comm. now rewrite reals_plus, reals_scale, Q2R_opp in Plain. }
  clear Plain. destruct (factors_on _ _ _ _); [|easy]. destruct (sized _ _); [|easy].
  generalize 24%nat (1 # 4294967296). intro tries. induction tries as [|tries IH]; [easy|]. intro eps. cbn [has_room].
  destruct (_ && _) eqn:E; [intros _|apply IH]. apply andb_prop in E as [E%pos_iff H%in_matrices_sound].
  apply inside_matrix. exists (Q2R eps). now real.
Qed.
