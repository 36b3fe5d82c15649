(* Real vectors, in which a missing entry counts as zero, and the geometry of the cone Q. *)
From Certsoc Require Export Checker.
From Coq Require Export Lia Lra.

Fixpoint dot u v := match u, v with a :: u, b :: v => a * b + dot u v | _, _ => 0 end.
Fixpoint add u v := match u, v with a :: u, b :: v => a + b :: add u v | [], _ => v | _, [] => u end.
Definition scale t := map (Rmult t).
Definition reflected v := hd 0 v :: scale (-1) (tl v).
Definition det v := hd 0 v * hd 0 v - dot (tl v) (tl v).
Definition lorentz v := 0 <= hd 0 v /\ 0 <= det v.
Definition strictly_lorentz v := 0 < hd 0 v /\ 0 < det v.
Definition null v := forall w, dot w v = 0.

Lemma dot_comm u v : dot u v = dot v u.
Proof. revert v; induction u; destruct v; simpl; rewrite ?IHu; lra. Qed.
Lemma dot_nil u : dot u [] = 0.
Proof. now destruct u. Qed.
Lemma add_nil u : add u [] = u.
Proof. now destruct u. Qed.
Lemma dot_add_l u v w : dot (add u v) w = dot u w + dot v w.
Proof. revert v w; induction u; destruct v, w; simpl; rewrite ?IHu; lra. Qed.
Lemma dot_add_r u v w : dot w (add u v) = dot w u + dot w v.
Proof. rewrite !(dot_comm w); apply dot_add_l. Qed.
Lemma dot_scale_l t u w : dot (scale t u) w = t * dot u w.
Proof. revert w; induction u; destruct w; simpl; rewrite ?IHu; lra. Qed.
Lemma dot_scale_r t u w : dot w (scale t u) = t * dot w u.
Proof. rewrite !(dot_comm w); apply dot_scale_l. Qed.
Lemma hd_add u v : hd 0 (add u v) = hd 0 u + hd 0 v.
Proof. destruct u, v; simpl; lra. Qed.
Lemma tl_add u v : tl (add u v) = add (tl u) (tl v).
Proof. destruct u, v; simpl; now rewrite ?add_nil. Qed.
Lemma hd_scale t v : hd 0 (scale t v) = t * hd 0 v.
Proof. destruct v; simpl; lra. Qed.
Lemma tl_scale t v : tl (scale t v) = scale t (tl v).
Proof. now destruct v. Qed.
#[export] Hint Rewrite dot_nil dot_add_l dot_add_r dot_scale_l dot_scale_r hd_add tl_add hd_scale tl_scale : linear.
Ltac linear := autorewrite with linear in *.

Lemma dot_split u v : dot u v = hd 0 u * hd 0 v + dot (tl u) (tl v).
Proof. destruct u, v; simpl; linear; lra. Qed.
Lemma dot_reflected u v : dot (reflected u) v = hd 0 u * hd 0 v - dot (tl u) (tl v).
Proof. rewrite dot_split; simpl; linear; lra. Qed.
Lemma dot_app u v u' v' : length u = length v -> dot (u ++ u') (v ++ v') = dot u v + dot u' v'.
Proof. revert v; induction u; destruct v; simpl; intros [=]; rewrite ?IHu by easy; lra. Qed.
Lemma dot_cut n u v : dot u v = dot (firstn n u) (firstn n v) + dot (skipn n u) (skipn n v).
Proof. revert u v; induction n; destruct u, v; simpl; linear; try lra. rewrite (IHn u v); lra. Qed.
Lemma squares_dot v : sum Rsqr v = dot v v.
Proof. induction v; simpl; now rewrite ?IHv. Qed.
Lemma squares_nonneg v : 0 <= dot v v.
Proof. induction v; simpl; nra. Qed.
Lemma squares_null v : dot v v <= 0 -> null v.
Proof.
  induction v; intros H [|b w]; simpl in *; try easy.
  pose proof (squares_nonneg v). rewrite IHv by nra. assert (a = 0) by nra. nra.
Qed.

(* Cauchy-Schwarz, from |b u + a v|^2 >= 0. *)
Lemma cauchy_schwarz a b u v : 0 <= a -> 0 <= b -> dot u u <= a * a -> dot v v <= b * b ->
  0 <= a * b + dot u v /\ (dot u u < a * a -> 0 < b -> 0 < a * b + dot u v).
Proof.
  intros [Ha|<-] [Hb|<-] Hu Hv.
  - pose proof (squares_nonneg (add (scale b u) (scale a v))) as H. linear. rewrite (dot_comm v u) in H.
    assert (0 < a * b) by nra. assert (0 < b * b) by nra.
    assert (E : b * b * (a * a - dot u u) <= 2 * (a * b) * (a * b + dot u v)) by nra.
    clear H Hv. split; [|intros]; nra.
  - rewrite (squares_null v); lra.
  - pose proof (squares_nonneg u). rewrite (dot_comm u v), (squares_null u) by lra. split; intros; lra.
  - rewrite (squares_null v); lra.
Qed.

Lemma self_dual u v : lorentz u -> lorentz v -> 0 <= dot u v.
Proof. unfold lorentz, det; intros. rewrite dot_split. apply cauchy_schwarz; lra. Qed.
Lemma strictly_dual u v : strictly_lorentz u -> lorentz v -> 0 < hd 0 v -> 0 < dot u v.
Proof. unfold strictly_lorentz, lorentz, det; intros. rewrite dot_split. apply cauchy_schwarz; lra. Qed.
Lemma strictly_weaken v : strictly_lorentz v -> lorentz v.
Proof. intros []; split; lra. Qed.
Lemma apex v : lorentz v -> hd 0 v = 0 -> null v.
Proof. unfold lorentz, det; intros H E. apply squares_null. rewrite dot_split. nra. Qed.
Lemma lorentz_reflected v : lorentz v -> lorentz (reflected v).
Proof. unfold lorentz, det; simpl; linear; lra. Qed.

(* The points of the cone that are orthogonal to a boundary point s are the multiples of J s. *)
Lemma boundary s v : 0 < hd 0 s -> det s = 0 -> lorentz v -> dot s v = 0 ->
  exists t, 0 <= t /\ forall w, dot w v = t * dot w (reflected s).
Proof.
  unfold lorentz, det. intros Hs Ds [Hv Dv] E. rewrite dot_split in E.
  assert (exists t, hd 0 v = t * hd 0 s) as [t T] by (exists (hd 0 v / hd 0 s); field; lra).
  exists t. split; [nra|]. intro w. rewrite T in *.
  assert (N : null (add (tl v) (scale t (tl s)))).
  { apply squares_null. linear. rewrite (dot_comm (tl v) (tl s)).
    replace (dot (tl s) (tl v)) with (- t * hd 0 s * hd 0 s) by lra.
    replace (dot (tl s) (tl s)) with (hd 0 s * hd 0 s) by lra. lra. }
  specialize (N (tl w)). rewrite !(dot_split w), T. simpl. linear. lra.
Qed.

Lemma det_along p t v : det (add p (scale t v)) = det p + t * (2 * dot (reflected v) p + t * det v).
Proof. rewrite dot_reflected. unfold det. linear. rewrite (dot_comm (tl p) (tl v)). ring. Qed.
Lemma lorentz_along p t v : lorentz p -> 0 <= t -> lorentz v -> lorentz (add p (scale t v)).
Proof.
  intros Hp Ht Hv. pose proof (self_dual _ _ (lorentz_reflected _ Hv) Hp). destruct Hp, Hv.
  split; [linear; nra|]. rewrite det_along. assert (0 <= t * det v) by nra. nra.
Qed.

(** Finite sums. *)

Lemma sum_le {A} (f g : A -> R) l : (forall a, In a l -> f a <= g a) -> sum f l <= sum g l.
Proof. induction l; simpl; intro H; [lra|]. apply Rplus_le_compat; auto. Qed.
Lemma sum_nonneg {A} (f : A -> R) l : (forall a, In a l -> 0 <= f a) -> 0 <= sum f l.
Proof. induction l; simpl; intro H; [lra|]. apply Rplus_le_le_0_compat; auto. Qed.
Lemma term_le_sum {A} (f : A -> R) l a : (forall a, In a l -> 0 <= f a) -> In a l -> f a <= sum f l.
Proof.
  induction l as [|b l IH]; simpl; [easy|]. intros H [->|I].
  - assert (0 <= sum f l) by auto using sum_nonneg. lra.
  - assert (0 <= f b /\ f a <= sum f l) by auto. lra.
Qed.
Lemma sum_add {A} (f g : A -> R) l : sum (fun a => f a + g a) l = sum f l + sum g l.
Proof. induction l; simpl; lra. Qed.
Lemma sum_map {A B} (f : B -> R) (g : A -> B) l : sum f (map g l) = sum (fun a => f (g a)) l.
Proof. induction l; simpl; lra. Qed.
Lemma sum_app {A} (f : A -> R) l l' : sum f (l ++ l') = sum f l + sum f l'.
Proof. induction l; simpl; lra. Qed.
Lemma sum_filter {A} (f : A -> R) keep l :
  (forall a, In a l -> keep a = false -> 0 <= f a) -> sum f (filter keep l) <= sum f l.
Proof.
  induction l as [|a l IH]; simpl; intro H; [lra|]. lapply IH; auto.
  specialize (H a (or_introl eq_refl)). destruct (keep a); simpl; [|specialize (H eq_refl)]; lra.
Qed.
Lemma map_nth_seq {A} (l : list A) d : map (fun i => nth i l d) (seq 0 (length l)) = l.
Proof. induction l; simpl; [easy|]. now rewrite <- seq_shift, map_map, IHl. Qed.
