(* Whatever the checker accepts is true over the real numbers. *)
From Certsoc Require Export Ledger.

Theorem check_sound P c e : check P c e = true -> holds P c.
Proof.
  intros [WF H]%andb_prop. destruct c.
  - apply andb_prop in H as [H%interior_sound _]. eexists; exact H.
  - apply andb_prop in H as [H _]. intro. eapply no_interior_sound; eassumption.
  - eapply no_eps_interior_sound; eassumption.
  - apply feasible_sound in H. eexists; exact H.
  - intro. eapply infeasible_sound; eassumption.
  - eapply unbounded_sound; eassumption.
  - apply andb_prop in H as [L U]. split; intros ? ->; [eapply lower_sound | eapply upper_sound]; eassumption.
  - apply andb_prop in H as [[L U]%andb_prop G]. simpl. eauto 6 using lower_sound, upper_sound, gap_sound.
Qed.
